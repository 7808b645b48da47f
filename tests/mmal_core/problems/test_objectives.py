import json
import re

import numba
import numpy as np
import pytest

from mmal_core import InputError, Instance, evaluate
from mmal_core.problems.moves import REVERSE, ROTATE, SWAP, Move, apply
from mmal_core.problems.objectives.registry import OBJECTIVES
from mmal_core.problems.objectives.scorer import build_scorer, keep_move, score_move, score_sequence
from mmal_core.problems.problem import Problem, computable
from tests import reference
from tests.support import DATA, line_of, random_instance


@pytest.mark.parametrize(
    "case", json.loads((DATA / "mixed-values.json").read_text()), ids=lambda case: case["instance"]
)
def test_values_agree_with_a_separate_implementation(case):
    assert len(case["objectives"]) == 15
    assert evaluate(f"mixed/{case['instance']}", case["sequence"]) == pytest.approx(case["objectives"], abs=1e-6)


@pytest.mark.parametrize("seed", range(60))
def test_kernels_agree_with_the_definitions(seed):
    instance = random_instance(seed, most_demand=8, longest_rule=12)
    sequence = np.random.default_rng(seed).permutation(instance.units)
    expected = reference.values(instance, sequence)
    assert expected.keys() >= OBJECTIVES.keys() - {"waiting_time"}
    assert Problem(instance, list(expected)).values(sequence) == pytest.approx(list(expected.values()), abs=1e-6)


def test_rules_that_need_several_words_agree_with_the_definitions():
    rng, base = np.random.default_rng(0), random_instance(1, most_demand=9).model_dump()
    base["rules"] = [{"name": f"R{n}", "at_most": n % 3, "in_any": 2 + n % 7} for n in range(40)]
    base["models"] = [model | {"options": rng.integers(0, 2, 40).tolist()} for model in base["models"]]
    instance = Instance(**base)
    sequence = rng.permutation(instance.units)
    expected = reference.values(instance, sequence)
    names = ["rule_violations", "rule_excess"]
    assert Problem(instance, names).values(sequence) == [expected[name] for name in names]


@numba.njit
def try_and_keep(scorer, move, keep):
    delta = score_move(scorer, move)
    if keep:
        keep_move(scorer, move)
    return delta


@pytest.mark.parametrize("kind", [SWAP, REVERSE, ROTATE])
@pytest.mark.parametrize("objective", OBJECTIVES)
def test_incremental_and_full_scoring_agree(objective, kind):
    checked = 0
    for seed in range(24):
        rng, instance = np.random.default_rng(seed), random_instance(seed, 6, 3 + seed, 5 + 6 * (seed % 2))
        if objective not in [*computable(instance), "changes"] or instance.size < 2:
            continue
        problem, move = (Problem(instance, objective), Move(sequence=rng.permutation(instance.units), kind=kind))
        scorer = build_scorer(problem.terms, problem.weights, moves=True)
        value = score_sequence(scorer, move.sequence, True)
        for _ in range(60):
            move.first, move.last = sorted(rng.choice(instance.size, 2, replace=False))
            move.shift = rng.integers(1, move.last - move.first + 1)
            moved, keep = move.sequence.copy(), bool(rng.integers(2))
            apply(move, moved)
            delta = try_and_keep(scorer, move, keep)
            assert value + delta == pytest.approx(problem.values(moved)[0], rel=1e-9, abs=1e-6)
            if keep:
                move.sequence[:], value = moved, value + delta
            checked += 1
    assert checked > 800


@pytest.mark.parametrize(
    ("demand", "sequence", "variation"),
    [({"A": 6, "B": 6, "C": 1}, "BAABBACABBAAB", 4.615), ({"A": 5, "B": 3, "C": 2}, "ABCAABACBA", 2.90)],
)
def test_the_examples_of_the_thesis_have_their_printed_values(demand, sequence, variation):
    values = evaluate(line_of(**demand), sequence, ["usage_variation", "setups"])
    assert values == pytest.approx({"usage_variation": variation, "setups": 9}, abs=1e-3)


@pytest.mark.parametrize(
    ("objective", "field"),
    [("delay", "models[].times"), ("part_usage", "models[].parts"), ("setup_cost", "setup_costs"),
     ("rule_excess", "rules"), ("waiting_time", "bypass_line")],
)  # fmt: skip
def test_an_objective_names_the_field_that_it_lacks(objective, field):
    with pytest.raises(InputError, match=f"{objective}.*needs {re.escape(field)}"):
        Problem(line_of(A=1), objective)


def test_a_sequence_must_meet_the_demand():
    with pytest.raises(InputError, match=r"'A' appears 1 .*demand.* 2"):
        evaluate(line_of(A=2, B=1), "ABB")
