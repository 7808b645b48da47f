"""A parameter or a field that has its default changes no key, so a later mmal may add some."""

from contextlib import closing
from dataclasses import dataclass, replace

import pytest
from pydantic import create_model

from mmal_core.algorithms.registry import ALGORITHMS
from mmal_core.common.space import Dimension
from tests.in_process import run_here
from tests.support import planned, tune_here, write_campaign
from tuning import plan as plans
from tuning.ledger import editions, ledger
from tuning.ledger.campaign_record import AlgorithmRecord, CampaignRecord, TuningRecord
from tuning.ledger.ledger import Ledger

CAMPAIGN = {
    "budget": {"evaluations": 100},
    "instances": {"train": "stoppage/PL[12]", "test": "stoppage/PS1"},
    "algorithms": {"sa": {"space": {"move": ["swap", "insert"], "span": {"low": 0.1, "high": 1}}}},
    "tuning": {"runs": 20, "batch": 4},
    "comparison": {"seeds": 2, "equal_time": 0.001, "ablation": True},
}


def add_parameter(monkeypatch):
    params = create_model("Params", __base__=ALGORITHMS["sa"].params, novelty=(int, 3))
    monkeypatch.setitem(ALGORITHMS, "sa", replace(ALGORITHMS["sa"], params=params))


@dataclass(frozen=True)
class LaterDimension(Dimension):
    novelty: int = 3


class LaterAlgorithm(AlgorithmRecord):
    space: dict[str, LaterDimension]
    novelty: int = 3


class LaterTuning(TuningRecord):
    novelty: int = 3


class LaterCampaign(CampaignRecord):
    algorithms: dict[str, LaterAlgorithm]
    tuning: LaterTuning | None
    novelty: int = 3


def test_a_new_parameter_at_its_default_computes_nothing_and_another_value_does(tmp_path, monkeypatch):
    path, out = write_campaign(tmp_path, CAMPAIGN), tmp_path / "out"
    first = run_here(path, out)
    add_parameter(monkeypatch)
    for fixed in ({}, {"novelty": 3}):
        sa = CAMPAIGN["algorithms"]["sa"] | {"fixed": fixed}
        again = run_here(write_campaign(tmp_path, CAMPAIGN, algorithms={"sa": sa}), out)
        assert (again.status.computed, again.edition, again.trials) == (0, 1, first.trials)
    sa["fixed"] = {"novelty": 4}
    changed = run_here(write_campaign(tmp_path, CAMPAIGN, algorithms={"sa": sa}), out)
    assert changed.changes == ["algorithms.sa.novelty: was 3, now 4"]
    assert changed.status.computed > CAMPAIGN["tuning"]["runs"]


def test_an_unfinished_tuning_goes_on_as_before_after_a_parameter_is_added(tmp_path, monkeypatch, caplog):
    path = write_campaign(tmp_path, CAMPAIGN)
    assert tune_here(path, tmp_path / "stopped", most=9) is None
    add_parameter(monkeypatch)
    with caplog.at_level("INFO"):
        assert tune_here(path, tmp_path / "stopped") == tune_here(path, tmp_path / "undisturbed")
    assert "tuner has changed" not in caplog.text


@pytest.mark.parametrize(
    ("place", "changes_the_tuning"),
    [([], False), (["tuning"], True), (["algorithms", "sa"], True), (["algorithms", "sa", "space", "span"], True)],
)
def test_a_new_field_changes_the_keys_only_if_it_lacks_its_default(place, changes_the_tuning, tmp_path):
    record = planned(write_campaign(tmp_path, CAMPAIGN)).record
    later = LaterCampaign.model_validate(record.model_dump())
    assert (later.key, later.tuning_keys) == (record.key, record.tuning_keys)
    fields = part = later.model_dump()
    for step in place:
        part = part[step]
    part["novelty"] += 1
    changed = LaterCampaign.model_validate(fields)
    assert changed.key != record.key
    assert (changed.tuning_keys != record.tuning_keys) == changes_the_tuning


def test_a_new_field_of_the_campaign_is_a_change_only_if_it_lacks_its_default(tmp_path, monkeypatch):
    path, out = write_campaign(tmp_path, CAMPAIGN), tmp_path / "out"
    run_here(path, out)
    later = create_model("Later", __base__=CampaignRecord, novelty=(int, 3))
    for module in (plans, editions, ledger):
        monkeypatch.setattr(module, "CampaignRecord", later)
    again = run_here(path, out)
    assert (again.status.computed, again.edition) == (0, 1)
    monkeypatch.setattr(plans, "CampaignRecord", lambda **fields: later(**fields, novelty=4))
    assert run_here(path, out).changes == ["novelty: was 3, now 4"]


def test_a_record_comes_back_from_the_ledger_with_its_keys(tmp_path):
    sa = {"space": {"temperatures": {"low": 2, "high": 9}, "span": {"low": 0.1, "high": "temperatures / 9"}}}
    record = planned(write_campaign(tmp_path, CAMPAIGN, algorithms={"sa": sa | {"forbidden": "span < 0.2"}})).record
    with closing(Ledger(tmp_path, write=True)) as opened:
        opened.begin(record, [], {}, {})
        stored = opened.campaign()
    assert stored == record
    assert (stored.key, stored.tuning_keys) == (record.key, record.tuning_keys)
