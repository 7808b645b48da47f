from types import SimpleNamespace

import pytest

from experiments.analysis.tuning_notes import tuning_notes
from mmal_core.common.space import between
from tuning.ledger.campaign_record import AlgorithmRecord
from tuning.ledger.records import TrialRecord, TuningRun


def notes(use, name, dimension, value, runs=()):
    planned = AlgorithmRecord(use=use, family="any", method="", fixed={}, default=None, space={name: dimension})
    trials = [TrialRecord(use, 0, 1, "winner", 0.0, {}, list(runs))]
    results = SimpleNamespace(
        campaign=SimpleNamespace(algorithms={use: planned}, tuning=None),
        tuned={use: {name: value}},
        edition=SimpleNamespace(trials=lambda _: trials),
    )
    return " ".join(tuning_notes(results, use))


@pytest.mark.parametrize(
    ("use", "name", "dimension", "value", "expected"),
    [
        ("ga", "population", between(10, 40), 40, "upper edge of its range, 10 to 40. Try 10 to 70."),
        ("ga", "population", between(10, 40), 10, "lower edge of its range, 10 to 40. Try 5 to 40."),
        ("sa", "cooling_rate", between(0.5, 0.9), 0.895, "Try 0.5 to 0.95."),
        ("sa", "span", between(0.1, 0.5, log=True), 0.1, "Try 0.01 to 0.5."),
        ("mine.py:f", "x", between(0.0, 1.0), 0.99, "If it may go further, try 0 to 2."),
        ("mine.py:f", "n", between(1, 50), 1, "lower edge of its range, 1 to 50."),
    ],
)
def test_a_value_at_the_edge_of_its_range_gets_a_range_to_try(use, name, dimension, value, expected):
    assert notes(use, name, dimension, value).endswith(expected)


def test_nothing_is_said_of_an_inner_value_or_of_an_end_that_the_algorithm_sets():
    assert not notes("ga", "population", between(10, 40), 30)
    assert not notes("sa", "span", between(0.1, 1.0), 1.0)


def test_an_instance_that_was_set_aside_is_named():
    runs = [TuningRun(0, "good", 1.0), TuningRun(1, "broken", None), TuningRun(3, "broken", None)]
    assert "failed on broken, so tuning set it aside after 2 runs" in notes(
        "ga", "population", between(4, 40), 20, runs
    )
