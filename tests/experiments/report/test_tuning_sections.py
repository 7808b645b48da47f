import pytest

from experiments.analysis.meanings import parameter_meanings
from experiments.analysis.trials import scored_trials
from experiments.report import tuning_sections
from mmal_core.algorithms.registry import ALGORITHMS
from tests.support import rows_of


@pytest.mark.parametrize("stride", [1, 3])
def test_a_figure_of_many_settings_draws_a_sample_with_the_default_and_the_winner(
    reviewed, results, monkeypatch, stride
):
    rows = [row for row in rows_of(reviewed / "report/data/trials.csv") if row["algorithm"] == "sa"]
    assert [int(row["trial"]) for row in rows] == list(range(len(rows)))
    monkeypatch.setattr(tuning_sections, "_MAX_DOTS", -(-2 * len(rows) // stride))
    drawn, caption = tuning_sections._trials_to_draw("sa", list(scored_trials(results, "sa")), 2)
    expected = rows[::stride] + [row for row in rows if row["status"] == "winner"]
    assert {t.number: t.score for t in drawn} == {int(row["trial"]): float(row["score"]) for row in expected}
    assert caption.startswith(f"sa: {len(rows)} settings in {sum(int(row['runs']) for row in rows)} runs.")
    assert ("One setting in 3 is drawn" in caption) == (stride == 3)


@pytest.mark.parametrize("name", ALGORITHMS)
def test_every_built_in_parameter_has_a_meaning(name):
    assert parameter_meanings(name).keys() == ALGORITHMS[name].defaults.keys()


def test_a_tuned_value_stands_with_its_default_range_and_meaning(finished):
    rows = {(row["algorithm"], row["parameter"]): row for row in rows_of(finished / "report/tables/settings.csv")}
    heat, population = rows["mosa", "heat"], rows["nsga2", "population"]
    assert (heat["default"], heat["range"], population["range"]) == ("0.3", "0.002 to 2 (log)", "10, 20, 40")
    assert heat["meaning"].startswith("A walk's first temperature")
    assert "starts at" in parameter_meanings("mohs")["par_min"]
    assert "ends at" in parameter_meanings("mohs")["par_max"]


def test_the_leaders_end_with_the_winner_and_have_their_final_scores(finished):
    trials = {(row["algorithm"], row["trial"]): row for row in rows_of(finished / "report/data/trials.csv")}
    for algorithm in ("mosa", "nsga2"):
        rows = [row for row in rows_of(finished / "report/data/leaders.csv") if row["algorithm"] == algorithm]
        work = [int(row["work"]) for row in rows]
        assert 0 < work[0] <= work[-1] <= 30
        assert work == sorted(work)
        assert [row["score"] for row in rows] == [trials[algorithm, row["trial"]]["score"] for row in rows]
        assert trials[algorithm, rows[-1]["trial"]]["status"] == "winner"
