"""The batch script of `mmal submit`."""

import re
import shlex
from collections.abc import Sequence
from pathlib import Path

from mmal_core.common.errors import InputError
from mmal_core.common.processes import python_command
from tuning.cluster.slurm import ADDRESS, parse_duration

_CHOOSES_CORES = re.compile(r"-[cns]|--(cpus-per|ntasks|tasks-per|mincpus|oversubscribe|exclusive)")
# With --no-kill, a job that loses its first node idles until its time limit, and is not requeued.
_REFUSED = re.compile(r"-[akW]|--(array|wrap|wait$|no-requeue|no-kill|test-only)")


def log_file(folder: Path, job: str) -> Path:
    return folder / f"slurm-{job}.out"


def _quote(word: str) -> str:
    """Quote a word for a line of #SBATCH, in which a backslash escapes even between quotes."""
    if not word.isprintable():
        raise InputError(f"{word!r}: sbatch cannot take a line break, or another such character")
    return word if re.fullmatch(r"[\w@%+=:,./-]+", word) else '"{}"'.format(re.sub(r'["\\]', r"\\\g<0>", word))


def _check(folder: Path, time: str | None, options: Sequence[str]) -> None:
    if time is not None and parse_duration(time) is None:
        raise InputError(
            f"--time: {time!r} is none of Slurm's forms, such as 90 (minutes), 4:00:00 or 2-12 (days-hours)"
        )
    if options and not options[0].startswith("-"):
        raise InputError(f"{options[0]}: is no option of sbatch. Give one campaign, and sbatch's options after `--`.")
    if refused := next(filter(_REFUSED.match, options), None):
        raise InputError(f"{refused}: does not go with a campaign, which is one job that queues itself again")
    if "\\" in str(folder.absolute()):
        raise InputError(f"--out: Slurm cannot write its log to {folder}, whose path has a backslash")


def batch_script(
    name: str, command: Sequence[str], folder: Path, nodes: int, time: str | None, options: Sequence[str]
) -> str:
    """Return the script that runs mmal's `command` in the working folder. sbatch's `options` override mmal's."""
    _check(folder, time, options)
    log = log_file(Path(str(folder.absolute()).replace("%", "%%")), "%j")
    own = ["--job-name=mmal-" + re.sub(r"[^\w.-]+", "-", name)[:60], f"--nodes={nodes}"]
    own += [f"--time={time}"] if time else []
    own += [] if any(map(_CHOOSES_CORES.match, options)) else ["--exclusive"]
    own += ["--requeue", f"--output={log}", "--open-mode=append"]
    lines = [f"#SBATCH {_quote(option)}" for option in own]
    lines += [" ".join(["#SBATCH", *map(_quote, options)])] if options else []
    job = python_command("experiments.slurm.job", str(folder), command[0], f"--out={folder}", f"--address={ADDRESS}")
    return "\n".join(
        [
            "#!/bin/sh",
            *lines,
            "",
            "# This stops the command shortly before the time limit, and queues the job again if it has added runs.",
            f"cd {shlex.quote(str(Path.cwd()))} || exit",
            f"exec {shlex.join([*job, *command[1:]])}\n",
        ]
    )
