from contextlib import closing

import pytest

from experiments.analysis.results import load_results
from experiments.report import tuning_sections
from tests.support import rows_of
from tuning.ledger.ledger import Ledger


@pytest.mark.parametrize("stride", [1, 3])
def test_a_figure_of_many_settings_draws_a_sample_with_the_default_and_the_winner(reviewed, monkeypatch, stride):
    rows = [row for row in rows_of(reviewed / "report/data/trials.csv") if row["algorithm"] == "sa"]
    assert [int(row["trial"]) for row in rows] == list(range(len(rows)))
    monkeypatch.setattr(tuning_sections, "_MAX_DOTS", -(-len(rows) // stride))
    with closing(Ledger(reviewed)) as ledger:
        drawn, caption = tuning_sections._trials_to_draw(load_results(ledger.edition(), reviewed), "sa")
    expected = rows[::stride] + [row for row in rows if row["status"] == "winner"]
    assert {t.number: t.score for t in drawn} == {int(row["trial"]): float(row["score"]) for row in expected}
    assert caption.startswith(f"sa: {len(rows)} settings in {sum(int(row['runs']) for row in rows)} runs.")
    assert ("One setting in 3 is drawn" in caption) == (stride == 3)
