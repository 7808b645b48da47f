"""The tuner of the latest release. It runs in a process of its own, and asks this one for each cost."""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.release import unpack
from benchmarks.tuners.scenario import Scenario, TuningResult

_COMMIT = "e1b08bd"
# This runs in that commit's tree, and so uses its names.
_SCRIPT = """
import json, os, tuning
from benchmarks.tuners.ours import mmal
from benchmarks.tuners.scenario import Scenario
from mmal_core.common.space import Dimension, Space

assert tuning.__file__.startswith(os.environ["PYTHONPATH"])
dimensions, default, instances, runs, seed = json.loads(input())
space = Space({name: Dimension.from_stored(fields) for name, fields in dimensions.items()})
scenario = Scenario(space, default, instances, lambda *run: json.loads(input(json.dumps(run) + "\\n")))
print(json.dumps(vars(mmal(scenario, runs, seed))))
"""


def latest_release(scenario: Scenario, runs: int, seed: int) -> TuningResult:
    fields = ("low", "high", "log", "integer", "choices", "when", "ordered", "digits")
    dimensions = {name: {field: getattr(item, field) for field in fields} for name, item in scenario.space.items()}
    with tempfile.TemporaryDirectory() as folder:
        unpack(_COMMIT, Path(folder))
        command, environment = [sys.executable, "-P", "-c", _SCRIPT], os.environ | {"PYTHONPATH": folder}
        with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, env=environment) as p:
            assert p.stdout is not None
            print(json.dumps([dimensions, scenario.default, scenario.instances, runs, seed]), file=p.stdin, flush=True)
            while isinstance(message := json.loads(p.stdout.readline()), list):
                print(json.dumps(scenario.cost(*message)), file=p.stdin, flush=True)
    return TuningResult(**message)
