"""mmal's tuner, with nothing set."""

from benchmarks.tuners.scenario import Found, Scenario


def mmal(scenario: Scenario, runs: int, seed: int) -> Found:
    raise NotImplementedError
