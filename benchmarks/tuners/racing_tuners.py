"""irace and crace, as the programs that their makers ship. Their target runner asks this process for each cost."""

import math
import os
import re
import select
import subprocess
import sys
import tempfile
from itertools import groupby
from pathlib import Path

from benchmarks.tuners.scenario import BOUND_DIGITS, MAX_BOUND, Scenario, TuningResult
from mmal_core.common.space import Dimension, Setting, Space

_RUNNER = '#!/bin/sh\ncd "${0%/*}"\necho "$@" > ask\nread cost < answer\necho "$cost"\n'


def _declaration(name: str, dimension: Dimension) -> str:
    kind = "c" if dimension.choices else ("i" if dimension.integer else "r") + (",log" if dimension.log else "")
    values = ", ".join(map(str, dimension.choices)) or f"{dimension.low}, {dimension.high}"
    conditions = [" | ".join(f'{other} == "{value}"' for value in values) for other, values in dimension.when.items()]
    return f'{name} "{name}=" {kind} ({values})' + "".join(f" | {condition}" for condition in conditions)


def _digits(scenario: Scenario) -> int:
    """Return irace's usual four digits, or more if a range begins below 0.0001."""
    return max([4, *(math.ceil(-math.log10(item.low)) for item in scenario.space.values() if item.log)])


def _write_scenario(folder: Path, scenario: Scenario, budget: str, seed: int, footer: str) -> None:
    space, default = scenario.space, scenario.default
    files = {
        "parameterFile": [*(_declaration(name, dimension) for name, dimension in space.items()), footer],
        "trainInstancesFile": [f"{n:03}" for n in range(scenario.instances)],  # crace skips a line of one letter
        "targetRunner": [_RUNNER],
    }
    if default:
        files["configurationsFile"] = [" ".join(space), " ".join(str(default.get(name, "NA")) for name in space)]
    for option, lines in files.items():
        (folder / option).write_text("\n".join(lines) + "\n")
    options = [f'{option} = "{folder / option}"' for option in files]
    options += ['trainInstancesDir = ""', budget, f"seed = {seed + 1}"]
    (folder / "scenario.txt").write_text("\n".join(options) + "\n")
    (folder / "targetRunner").chmod(0o755)


def _parse_point(scenario: Scenario, words: list[str]) -> Setting:
    point: Setting = {}
    for name, text in (word.split("=") for word in words):
        dimension = scenario.space[name]
        if dimension.choices:
            point[name] = next(choice for choice in dimension.choices if str(choice) == text)
        else:
            point[name] = round(float(text)) if dimension.integer else float(text)
    return point


def _race(
    command: list[str], heading: str, scenario: Scenario, budget: str, seed: int, footer: str = ""
) -> tuple[Setting, list[tuple[str, str]]]:
    """Run a tuner. Return the winner, whose number it prints after `heading`, and each run's instance and seed.

    `budget` has lines of the scenario file, and `footer` is appended to the parameter file.
    """
    points, blocks = {}, []
    with tempfile.TemporaryDirectory() as name, tempfile.TemporaryFile("w+") as log:
        folder = Path(name)
        _write_scenario(folder, scenario, budget, seed, footer)
        os.mkfifo(folder / "ask")
        os.mkfifo(folder / "answer")
        with (
            os.fdopen(os.open(folder / "ask", os.O_RDWR)) as ask,  # both ends, so that nobody reads an end of file
            os.fdopen(os.open(folder / "answer", os.O_RDWR), "w") as answer,
            subprocess.Popen([*command, "--scenario", "scenario.txt"], cwd=folder, stdout=log, stderr=log) as process,
        ):
            while process.poll() is None:
                if select.select([ask], [], [], 0.1)[0]:
                    number, _, run_seed, instance, *words = ask.readline().split()
                    bound = float(words.pop(0)) if scenario.capped_cost else 0
                    points[number] = _parse_point(scenario, words)
                    blocks.append((instance, run_seed))
                    run = points[number], int(Path(instance).name), int(run_seed)
                    numbers = 2 * [scenario.capped_cost(*run, bound)] if scenario.capped_cost else [scenario.cost(*run)]
                    print(*numbers, file=answer, flush=True)
        log.seek(0)
        printed = log.read()
    assert heading in printed, printed  # crace's exit code is not 0 even when it has finished
    return points[re.findall(r"^ *(\d+)\b", printed.rpartition(heading)[2], re.MULTILINE)[0]], blocks


def irace(scenario: Scenario, work: int, seed: int) -> TuningResult:
    """Run irace, which waits for all runs on one instance and seed before it goes on to the next."""
    timed = f"maxTime = {work}\nboundMax = {MAX_BOUND}\nboundDigits = {BOUND_DIGITS}\nminMeasurableTime = 0.001"
    budget = timed if scenario.capped_cost else f"maxExperiments = {work}"
    command = ["Rscript", "-e", "irace::irace_cmdline()"]
    point, blocks = _race(command, "as commandlines", scenario, budget, seed, f"[global]\ndigits = {_digits(scenario)}")
    return TuningResult(point, len(blocks), len(list(groupby(blocks))))


def crace(scenario: Scenario, runs: int, seed: int) -> TuningResult:
    """Run crace. Version 1.4 can hang when it draws on a log scale, so it gets the logarithms of such parameters."""
    logs = {name: item for name, item in scenario.space.items() if item.log}

    def from_logs(point: Setting) -> Setting:
        return {name: logs[name].rounded(10**value) if name in logs else value for name, value in point.items()}

    def to_logs(item: Dimension) -> Dimension:
        return Dimension(round(math.log10(item.low), 4), round(math.log10(item.high), 4), when=item.when)

    space = Space({name: to_logs(item) if item.log else item for name, item in scenario.space.items()})
    default = {n: round(math.log10(v), 4) if n in logs else v for n, v in (scenario.default or {}).items()}
    in_logs = Scenario(
        space, default, scenario.instances, lambda point, *block: scenario.cost(from_logs(point), *block)
    )
    command = [str(Path(sys.executable).with_name("crace"))]
    point, blocks = _race(command, "final best configuration", in_logs, f"maxExperiments = {runs}", seed)
    return TuningResult(from_logs(point), len(blocks), None)
