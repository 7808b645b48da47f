import pytest

from experiments.campaign.spec import BUNDLED, read_spec
from experiments.export.resolved_campaign import write_campaign as write_resolved
from tests.support import ROOT, planned


@pytest.mark.parametrize(
    "path",
    [*BUNDLED.values(), ROOT / "examples/own-algorithm.yaml", ROOT / "benchmarks/auto/pareto.yaml"],
    ids=lambda p: p.stem,
)
def test_the_resolved_campaign_gives_the_same_plan(path, tmp_path):
    plan = planned(path)
    write_resolved(read_spec(path), plan, path, tmp_path)
    again = planned(tmp_path / "campaign.yaml")
    assert not plan.warnings
    assert (again.train, again.test, again.tuning) == (plan.train, plan.test, plan.tuning)
    assert [(e.target, e.space, e.complete({})) for e in again.algorithms] == [
        (e.target, e.space, e.complete({})) for e in plan.algorithms
    ]


def test_a_users_campaign_file_is_not_overwritten(tmp_path):
    (tmp_path / "campaign.yaml").write_text("# mine")
    write_resolved(read_spec(BUNDLED["demo"]), planned(BUNDLED["demo"]), BUNDLED["demo"], tmp_path)
    assert (tmp_path / "campaign.yaml").read_text() == "# mine"
