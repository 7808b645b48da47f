"""Campaigns, helpers and checks that several test files share."""

import csv
import itertools
import json
import lzma
import os
import re
import shutil
import sqlite3
import subprocess
import sys
import tarfile
import tempfile
import time
from contextlib import closing
from pathlib import Path

import numpy as np
import psutil
import yaml

from experiments.campaign.planning import plan_campaign
from experiments.campaign.spec import ScenarioSpec, read_spec
from experiments.scenario.planning import plan_scenario
from mmal_core import Instance
from tuning.ledger.ledger import Ledger
from tuning.stages import continue_stored
from tuning.storage.journal import JournaledDatabase
from tuning.stored_tuning import StoredTuning
from tuning.tracking import ENVIRONMENT
from tuning.tracking.store import Store

ROOT = Path(__file__).parent.parent
DATA = ROOT / "tests" / "data"
RELEASE = DATA / "release-0.1"
FORMAT_5 = DATA / "format-5"
MMAL = [sys.executable, "-P", "-m", "experiments"]
SMALL = {
    "name": "small",
    "objectives": ["setups", "usage_variation"],
    "budget": {"evaluations": 2000},
    "instances": {"train": ["level/M1-[BD]"], "test": ["level/M2-[AC]"]},
    "algorithms": {"mosa": {}, "nsga2": {"space": {"population": [10, 20, 40]}}, "random": {}},
    "tuning": {"runs": 30, "batch": 4},
    "comparison": {"seeds": 2},
}
SEARCH = """
def search(problem, rng, tries=1, idle=0):
    for _ in range(tries):
        problem.evaluate(rng.permutation(problem.units))

def forever(problem, rng):
    while True:
        problem.evaluate(rng.permutation(problem.units))

def unlucky(problem, rng):
    assert problem.instance.name != "M2-B", "no luck"
    problem.evaluate(problem.units)
"""
REVIEWED = {
    "name": "reviewed",
    "objectives": ["usage_variation"],
    "budget": {"evaluations": 1500},
    "instances": {"train": ["level/M1-[BD]"], "test": ["level/M2-[B-I]"]},
    "algorithms": {
        "sa": {"space": {"move": ["swap", "insert"]}, "fixed": {"cooling_rate": 0.8}},
        "quench": {"use": "sa", "fixed": {"temperatures": 2}, "tune": False},
        "mine": {"use": "mine.py:search", "space": {"idle": [1, 2], "tries": [100, 200]}},
        "slow": {"use": "mine.py:forever"},
        "unlucky": {"use": "mine.py:unlucky"},
    },
    "tuning": {"runs": 24, "batch": 4},
    "comparison": {"seeds": 3, "equal_time": True, "ablation": True},
}
ESCAPING = """
sleep 600 & echo $! > started.txt
setsid sleep 600 & echo $! >> started.txt
(trap '' TERM HUP; setsid env -i sleep 600 > /dev/null 2>&1 & echo $! >> started.txt)
mv started.txt escaped.txt
"""
"""This script leaves three processes behind: in its own group, in another session, and as a daemon."""


def mmal(*arguments, code=0, first=None, **options):
    """Run the command in a new interpreter, after the Python code `first`. `tests.cli.invoke` is much faster."""
    command = [sys.executable, "-P", "-c", f"{first}\nimport experiments.__main__"] if first else MMAL
    done = subprocess.run([*command, *map(str, arguments)], capture_output=True, text=True, timeout=1500, **options)
    assert done.returncode == code, done.stdout + done.stderr
    assert "Traceback" not in done.stderr
    return done


def blocks(page, language):
    """Return the code blocks in this language on a page of the manual."""
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / "docs" / page).read_text(), re.DOTALL)


def mmal_json(*arguments, **options):
    return json.loads(mmal(*arguments, "--json", **options).stdout)


def write_campaign(folder, campaign, **changes):
    path = folder / "plan.yaml"
    path.write_text(yaml.safe_dump(campaign | changes, sort_keys=False))
    return path


def write_tiny_campaign(folder, **changes):
    """Write a campaign on one day of four units, whose best sequence has two setups."""
    folder.mkdir(exist_ok=True)
    day = {"name": "day", "models": [{"name": "A", "demand": 2}, {"name": "B", "demand": 2}], "objectives": ["setups"]}
    (folder / "day.json").write_text(json.dumps(day))
    campaign = {"budget": {"evaluations": 30}, "instances": {"test": "day.json"}, "comparison": {"seeds": 2}}
    return write_campaign(folder, campaign, **changes)


def write_script(path, text):
    path.write_text(f"#!/bin/sh\n{text}\n")
    path.chmod(0o755)


def write_scenario(folder, runner, keys="", files=(), runs=60):
    """Write a scenario whose runner logs to calls.txt. By default it has one parameter and three instances."""
    usual = {"parameters.txt": 'x "--x " i (1, 99)\n'} | {f"Instances/{name}": name for name in "abc"}
    for name, text in (usual | dict(files) | {"scenario.txt": f"maxExperiments = {runs}\n{keys}\n"}).items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    write_script(folder / "target-runner", f'echo "$*" >> calls.txt\n{runner}')
    return folder / "scenario.txt"


def released(home, name):
    """Unpack a folder of release 0.1, "finished" or "killed", beside its campaign's files."""
    shutil.copytree(RELEASE / "campaign", home, dirs_exist_ok=True)
    with tarfile.open(RELEASE / f"{name}.tar.xz") as archive:
        archive.extractall(home, filter="data")
    return home / name


def format_5_folder(folder):
    """Fill the folder with a ledger of format 5, which has a tuning, an ablation and budgets for equal time."""
    (folder / "ledger.db").write_bytes(lzma.decompress((FORMAT_5 / "ledger.db.xz").read_bytes()))
    return folder


def planned(path):
    spec = read_spec(path)
    return plan_scenario(spec, path) if isinstance(spec, ScenarioSpec) else plan_campaign(spec, path)


def tune_here(path, folder, most=None):
    """Tune the first algorithm and return its winner and trials, or stop after `most` new jobs and return None."""
    folder.mkdir(exist_ok=True)
    with closing(Ledger(folder, write=True)) as ledger:
        plan = continue_stored(planned(path).with_ledger_keys(ledger.jobs), ledger)
        ledger.begin(plan.record, [*plan.train, *plan.test], {a.target_key: a.target for a in plan.algorithms}, {})
        steps = StoredTuning(plan, plan.algorithms[:1], ledger, lambda _: None).steps(start_early=lambda _: None)
        count = itertools.count()
        try:
            jobs = next(steps)
            while True:
                for job in jobs:
                    if not ledger.jobs.values([job.key]):
                        if next(count) == most:
                            return None
                        ledger.jobs.record([(job, job.run())])
                jobs = steps.send([ledger.jobs.values([job.key])[job.key] for job in jobs])
        except StopIteration as end:
            return end.value, list(ledger.trials())


def file_contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def rows_of(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def outputs(folder):
    """Return what must be identical however a campaign was run, and by whichever release."""
    runs = [
        {key: row[key] for key in row if key not in ("seconds", "deviation")} for row in rows_of(folder / "runs.csv")
    ]
    return (folder / "tuned.yaml").read_text(), (folder / "solutions.jsonl").read_text(), runs


def query(database, sql):
    """Return the query's rows, or none while the database does not exist yet."""
    try:
        with closing(JournaledDatabase.load(database)) as db:
            return db.execute(sql).fetchall()
    except sqlite3.OperationalError:
        return []


def store_in_place(folder):
    """Return a folder's MLflow store, with the original as its working copy."""
    return Store(folder, folder)


def mlflow_runs(uri):
    """Return the active runs of all experiments, through MLflow's own client."""
    assert os.environ.items() >= ENVIRONMENT.items()  # or its import would send telemetry
    from mlflow import MlflowClient

    client = MlflowClient(uri)
    return client.search_runs([found.experiment_id for found in client.search_experiments()], max_results=10_000)


def artifact_of(run, name):
    """Return the bytes of a run's artifact, through MLflow's own client."""
    from mlflow.artifacts import download_artifacts

    with tempfile.TemporaryDirectory() as folder:
        return Path(download_artifacts(f"{run.info.artifact_uri}/{name}", dst_path=folder)).read_bytes()


def everything_in(uri):
    """Return what a client reads of each run, by its key: the run, its metrics' histories and its artifacts.

    Only the runs of jobs have times that do not depend on when they were written.
    """
    from mlflow import MlflowClient

    client, found = MlflowClient(uri), {}
    for run in mlflow_runs(uri):
        run_id, info, timed = run.info.run_id, dict(run.info), "instance" in run.data.tags
        info["end_time"] -= info["start_time"]
        info |= {"run_id": None, "artifact_uri": None, "start_time": timed and info["start_time"]}
        histories = {
            name: [(point.step, point.value) for point in client.get_metric_history(run_id, name)]
            for name in run.data.metrics
        }
        files = {file.path: file.file_size for file in client.list_artifacts(run_id)}
        found[run.data.tags["mlflow.mmal.key"]] = info, run.data.to_dictionary(), histories, files
    return found


def _kind_of(run):
    tags = run.data.tags
    if tags["phase"] == "contestant":
        return f"{tags['algorithm']} as {tags['setting']}"
    return f"{tags['algorithm']} {tags['phase']}" if tags["phase"] in ("equal_time", "ablation") else run.info.run_name


def assert_mirrored_once(folder, uri=None):
    runs = mlflow_runs(uri or f"sqlite:///{folder}/mlflow.db")
    names = """
        SELECT algorithm || ' ' || setting || ' ' || instance || ' ' || seed FROM {0}
        UNION ALL SELECT algorithm || ' trial ' || number FROM trials
        UNION ALL SELECT DISTINCT algorithm || ' summary' FROM {0}
        UNION ALL SELECT DISTINCT algorithm || ' as ' || setting FROM {0}
            WHERE setting = 'default' OR (algorithm, job) NOT IN (
                SELECT algorithm, job FROM {0} WHERE setting = 'default')"""
    first = "(SELECT * FROM runs WHERE phase = 'comparison')"
    expected = query(folder / "ledger.db", names.format(first)) or query(folder / "ledger.db", names.format("runs"))
    expected += query(folder / "ledger.db", "SELECT algorithm || ' ' || phase FROM runs WHERE phase != 'comparison'")
    assert len(expected) > len(rows_of(folder / "runs.csv"))
    assert sorted(map(_kind_of, runs)) == sorted(name for (name,) in expected)
    assert {run.info.status for run in runs} <= {"FINISHED", "FAILED"}
    return runs


def wait_for(condition, what, seconds=400):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.05)
    return found


def escaped(folder):
    """Wait until ESCAPING has run in this folder, and return its processes."""
    wait_for((folder / "escaped.txt").exists, "the script")
    return [psutil.Process(int(pid)) for pid in (folder / "escaped.txt").read_text().split()]


def is_gone(process):
    try:
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def environment(**values):
    return os.environ | {name: str(value) for name, value in values.items()}


def random_instance(seed, most_models=5, most_demand=4, longest_rule=5):
    """Return a random instance that has every field. Some models have no demand."""
    rng = np.random.default_rng(seed)
    models, stations, rules = (int(rng.integers(1, top + 1)) for top in (most_models, 10, 4))
    main = int(rng.integers(2, 7))
    demand = rng.integers(0, most_demand + 1, models)
    demand[0] = max(1, demand[0])
    return Instance(
        name=f"random-{seed}",
        cycle_time=10,
        confidence=0.8,
        conveyor_speed=2,
        costs={"utility_work": 2, "idle_time": 3, "rate_variation": 1.5},
        stations=[{"name": f"S{n}", "length": int(rng.integers(14, 36))} for n in range(stations)],
        setup_costs=rng.integers(0, 9, (models, models)).tolist(),
        rules=[
            {"name": f"R{n}", "at_most": int(rng.integers(0, 4)), "in_any": int(rng.integers(1, longest_rule + 1))}
            for n in range(rules)
        ],
        bypass_line=None
        if seed % 3 == 2
        else {
            "main_stations": main,
            "bypass_stations": int(rng.integers(1, 4)),
            "branch_after": int(rng.integers(1, main)),
            "main_cycle": float(rng.choice([4, 0.3])),
            "bypass_cycle": float(rng.choice([0.1, 0.6, 2, 4, 6])),
        },
        models=[
            {
                "name": f"M{n}",
                "demand": int(demand[n]),
                "times": rng.uniform(5, 13, stations).round(1).tolist(),
                "variances": rng.uniform(0, 2, stations).round(1).tolist(),
                "parts": rng.integers(0, 6, 9).tolist(),
                "options": rng.integers(0, 2, rules).tolist(),
                "bypass": bool(rng.integers(2)),
            }
            for n in range(models)
        ],
    )


def line_of(**demand):
    return Instance(models=[{"name": name, "demand": units} for name, units in demand.items()])
