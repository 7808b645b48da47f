"""A log file for each algorithm, with the output and the tracebacks of the user's code."""

import itertools
import re
from collections.abc import Iterator
from pathlib import Path

from experiments.analysis.results import Results
from mmal_core.common.digests import digest
from mmal_core.common.files import atomic_write
from mmal_core.common.values import format_value
from tuning.targets.protocol import error_cause

LOGS = "logs"
_HEADING = "Written by mmal: what was printed in the runs of "
_MAX_CHARACTERS = 5_000_000


def _has_heading(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(len(_HEADING)) == _HEADING.encode()


def log_files(results: Results) -> list[Path]:
    return [path for path in sorted((results.folder / LOGS).glob("*.txt")) if path.is_file() and _has_heading(path)]


def _entries(results: Results, label: str) -> Iterator[str]:
    planned = results.edition.planned
    names = {key: name for role in (planned.train, planned.test) for name, key in role.items()}
    characters, space = 0, results.campaign.algorithms[label].space
    choices = {name: dimension.choices for name, dimension in space.items()}
    for job in results.edition.logs(label):
        if characters > _MAX_CHARACTERS:
            yield "The further runs are left out here. The ledger has them, in the column `log` of the table `jobs`.\n"
            return
        given = {name: value for name, value in job.params.items() if value is not None}
        facts = [names[job.problem_key], f"seed {job.seed}"]
        if not results.scenario:
            facts.append(str(job.budget))
        facts += [f"{name}={format_value(value, choices.get(name, [None]))}" for name, value in given.items()]
        state = "" if job.error is None else f"\nFAILED: {error_cause(job.error)}"
        entry = f"=== {', '.join(facts)}{state}\n{job.log}\n\n"
        characters += len(entry)
        yield entry


def write_logs(results: Results) -> None:
    for path in log_files(results):
        path.unlink()
    for label in results.campaign.algorithms:
        entries = _entries(results, label)
        if first := next(entries, None):
            stem = re.sub(r"[^\w-]+", "-", label)[:50]
            path = results.folder / LOGS / f"{stem}.txt"
            path = path.with_stem(f"{stem}-{digest(label)[:6]}") if path.exists() else path
            with atomic_write(path) as temporary, temporary.open("w", encoding="utf-8") as file:
                file.writelines(itertools.chain([f"{_HEADING}{label}, those that failed first.\n\n", first], entries))
