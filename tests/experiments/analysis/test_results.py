import pandas as pd

from experiments.analysis.best_known import proven_optima


def test_a_proof_of_optimality_that_another_run_beats_is_dropped():
    runs = pd.DataFrame({"instance": list("aabb"), "value": [5.0, 4.0, 7.0, 8.0], "proven": [1, 0, 1, 0]})
    assert (proven_optima(runs, maximised=False), proven_optima(runs, maximised=True)) == ({"b": 7}, {"a": 5})
