"""The tuner of the first release, in a process of its own, which asks this one for the costs."""

import json
import os
import subprocess
import sys
import tempfile
from dataclasses import asdict
from pathlib import Path

from benchmarks.release import RELEASE, unpack
from benchmarks.tuners.scenario import Found, Scenario

_TUNER = """
import json, os, optuna, tuning
from mmal_core.space import Dimension
from tuning.proposals import suggest
from tuning.race import Tuner, TuningSpec

assert tuning.__file__.startswith(os.environ["PYTHONPATH"])
dimensions, default, instances, runs, seed = json.loads(input())
space = {name: Dimension(**fields) for name, fields in dimensions.items()}
default = default or suggest(optuna.create_study(sampler=optuna.samplers.RandomSampler(seed + 1000)).ask(), space)
tuner = Tuner(TuningSpec(runs=runs), space, lambda point: point or default, instances, seed)
steps = tuner.steps()
try:
    request = next(steps)
    while True:
        request = steps.send(json.loads(input(json.dumps(request) + "\\n")) if request else [])
except StopIteration:
    print(json.dumps(tuner.leader.setting))
"""


def release(scenario: Scenario, runs: int, seed: int) -> Found:
    """It needs a default. Where there is none, it gets a random point."""
    known = ("low", "high", "log", "integer", "choices", "when")
    dimensions = {name: {field: asdict(item)[field] for field in known} for name, item in scenario.space.items()}
    cost, spent, rounds, pipe = scenario.on_blocks(seed), 0, 0, subprocess.PIPE
    with tempfile.TemporaryDirectory() as folder:
        unpack(RELEASE, Path(folder))
        command, environment = [sys.executable, "-P", "-c", _TUNER], os.environ | {"PYTHONPATH": folder}
        with subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True, env=environment) as tuner:
            assert tuner.stdout is not None
            task = [dimensions, scenario.default, scenario.instances, runs, seed]
            print(json.dumps(task), file=tuner.stdin, flush=True)
            while isinstance(said := json.loads(tuner.stdout.readline()), list):
                print(json.dumps([cost(*run) for run in said]), file=tuner.stdin, flush=True)
                spent, rounds = spent + len(said), rounds + 1
    return Found(said, spent, rounds)
