"""The user's files that a run has used, without those of the system, of mmal and of the libraries that it requires."""

import os
import re
import sysconfig
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, lru_cache
from importlib.metadata import PackageNotFoundError, distribution
from pathlib import Path

from mmal_core.common.cache_root import cache_root
from mmal_core.common.environment import run_environment
from mmal_core.common.run_trace import FileSignature, RunTrace, file_signature

_INSTALL = Path(__file__).parents[2]
_KERNELS = re.compile(r"/(proc|sys|dev(?!/shm/))(/|$)")
_SYSTEMS = re.compile(
    r"/(etc|run(?!/media/)|var/(cache|db|lock|log|run|spool|lib/sss)|(usr/)?lib\w*|usr/(share|include))(/|$)"
)
_INSTALLED = re.compile(r"/(?:site|dist)-packages(?:/([^/]+)|$)")
_BYTECODE = re.compile(r"/__pycache__/([^/.]+)\.[^/]+\.pyc$")


@dataclass(frozen=True)
class UsedFiles:
    """Files and folders go by their whole paths."""

    inputs: frozenset[str] = frozenset()
    """The run has read these, or has tried to. One that ends in a slash is a symbolic link that it followed."""
    programs: frozenset[str] = frozenset()
    """It has started these, which are among the inputs."""
    edited: frozenset[str] = frozenset()
    """These inputs have changed since they were read."""
    outputs: frozenset[str] = frozenset()
    """It has left these changed, or has written into them."""
    complete: bool = True


@cache
def _required() -> frozenset[str]:
    """Return the entries in site-packages of mmal and of all that it requires."""
    entries, seen, waiting = set(), set(), ["mmal"]
    while waiting:
        if (name := waiting.pop()) not in seen:
            seen.add(name)
            with suppress(PackageNotFoundError):
                found = distribution(name)
                entries |= {line.split(",")[0].split("/")[0] for line in (found.read_text("RECORD") or "").splitlines()}
                waiting += [re.split(r"[^\w.-]", line)[0] for line in found.requires or () if "extra ==" not in line]
    return frozenset(entries)


@cache
def _own_folders() -> tuple[str, ...]:
    variables = run_environment()
    caches = variables.get("XDG_CACHE_HOME") or f"{variables.get('HOME')}/.cache", cache_root(), cache_root().resolve()
    packages = (_INSTALL / name for name in ("mmal", "mmal_core", "tuning", "experiments"))
    return tuple(f"{folder}/" for folder in (*caches, *packages, sysconfig.get_path("stdlib")))


@lru_cache(maxsize=50_000)
def _is_users(path: str, executed: bool) -> bool:
    if _KERNELS.match(path) or "/__pycache__" in path or (_SYSTEMS.match(path) and not executed):
        return False
    if installed := _INSTALLED.search(path):
        entry = installed[1] or ".pth"  # Python reads these and the packages' descriptions whatever it runs
        return not entry.endswith((".pth", "-info")) and entry not in _required()
    return not f"{path}/".startswith(_own_folders())


def _users_path(path: str, trace: RunTrace) -> str:
    """Python opens a module's bytecode in place of its source, and a run may have worked in a copy."""
    folder, up, rest = _BYTECODE.sub(r"/\1.py", path).rpartition("/../")
    path = os.path.normpath("/" + (f"{os.path.realpath(folder + up)}/{rest}" if up else rest).lstrip("/"))
    if trace.copy and f"{path}/".startswith(f"{cache_root().resolve()}/"):
        return os.path.normpath(trace.copy[1] / os.path.relpath(path, trace.copy[0]))
    return path


def _is_edited(path: str, before: FileSignature) -> bool:
    return not _BYTECODE.search(path) and file_signature(path) != before


class FileUse:
    """Turns a worker's traces into the files that each run depends on.

    Python code runs in a process that keeps what earlier runs have loaded. So a run also depends on the inputs of
    its algorithm's earlier runs, and on those of all others once they may share an objective or an imported module.
    """

    def __init__(self) -> None:
        self._loaded: dict[str | None, dict[str, tuple[str, FileSignature]]] = {}

    def of(self, trace: RunTrace, algorithm: str | None) -> UsedFiles:
        """`algorithm` names the run's Python code, unless that has an objective of the user's."""
        written = {path for path, before in trace.written.items() if before is None or file_signature(path) != before}
        written |= {
            path for path, before in trace.read.items() if before is None and file_signature(path)
        }  # by a server
        changed = {_users_path(path, trace) for path in written if "/__pycache__/" not in path}
        inputs = {
            name: (path, stamp)
            for path, stamp in trace.read.items()
            if (name := _users_path(path, trace)) not in changed and _is_users(name, path in trace.executed)
        }
        links = {str(part) for path in map(Path, trace.resolved) for part in (path, *path.parents)}
        for name, link in ((_users_path(link, trace), link) for link in filter(os.path.islink, links)):
            if name not in changed and _is_users(name, False):
                inputs[f"{name}/"] = link, file_signature(link)
        if trace.in_sandbox:
            shared = None in self._loaded or any(name.endswith((".py", ".so")) for name in inputs)
            loaded = self._loaded.setdefault(None if shared else algorithm, {})
            loaded |= inputs | loaded
            inputs = self._loaded.get(algorithm, {}) | loaded
        left = {_users_path(path, trace) for path in written if file_signature(path) is not None}
        outputs = left | {os.path.dirname(name) for name in changed}  # noqa: PTH120
        outputs |= {f"{name}/" for name in left if Path(name).is_symlink()}
        return UsedFiles(
            inputs=frozenset(inputs),
            programs=frozenset(_users_path(path, trace) for path in trace.executed) & frozenset(inputs),
            edited=frozenset(name for name, (path, stamp) in inputs.items() if _is_edited(path, stamp)),
            outputs=frozenset(name for name in outputs if _is_users(name, False)),
            complete=trace.complete,
        )
