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
_VIRTUAL_FOLDERS = re.compile(r"/(proc|sys|dev(?!/shm/))(/|$)")
_SYSTEM_FOLDERS = re.compile(
    r"/(etc|run(?!/media/)|var/(cache|db|lock|log|run|spool|lib/sss)|(usr/)?lib\w*|usr/(share|include))(/|$)"
)
_INSTALLED = re.compile(r"/(?:site|dist)-packages(?:/([^/]+)|$)")
_KERNEL_PACKAGES = ("llvmlite", "numba", "numpy")  # most runs read no others, and listing all takes 0.2 s
_BYTECODE = re.compile(r"/__pycache__/([^/.]+)\.[^/]+\.pyc$")


@dataclass(frozen=True)
class UsedFiles:
    """The files and folders that a run has used, by their absolute paths."""

    inputs: frozenset[str] = frozenset()
    """The run has read these, or has tried to. One that ends in a slash is a symbolic link that it followed."""
    programs: frozenset[str] = frozenset()  # the inputs that it has executed
    edited: frozenset[str] = frozenset()  # the inputs that have changed since they were read
    outputs: frozenset[str] = frozenset()  # the files that it has left changed, and the folders that it wrote into
    complete: bool = True


@cache
def _required_packages() -> frozenset[str]:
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
def _ignored_folders() -> tuple[str, ...]:
    variables = run_environment()
    caches = variables.get("XDG_CACHE_HOME") or f"{variables.get('HOME')}/.cache", cache_root(), cache_root().resolve()
    packages = (_INSTALL / name for name in ("mmal", "mmal_core", "tuning", "experiments"))
    return tuple(f"{folder}/" for folder in (*caches, *packages, sysconfig.get_path("stdlib")))


@lru_cache(maxsize=50_000)
def _is_user_file(path: str, executed: bool) -> bool:
    if _VIRTUAL_FOLDERS.match(path) or "/__pycache__" in path or (_SYSTEM_FOLDERS.match(path) and not executed):
        return False
    if installed := _INSTALLED.search(path):
        entry = installed[1] or ".pth"  # Python reads these and the packages' descriptions whatever it runs
        return not (entry.endswith((".pth", "-info")) or entry in _KERNEL_PACKAGES or entry in _required_packages())
    return not f"{path}/".startswith(_ignored_folders())


def _user_path(path: str, trace: RunTrace) -> str:
    """Return the path as the user knows it: a module's source for its bytecode, and the original for a copy."""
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

    def used_files(self, trace: RunTrace, algorithm: str | None) -> UsedFiles:
        """Return a run's files. `algorithm` is its target's key, or None if it has a user's objective."""
        written = {path for path, before in trace.written.items() if before is None or file_signature(path) != before}
        # A file that appeared after the run had looked for it was written for the run, as by a server.
        written |= {path for path, before in trace.read.items() if before is None and file_signature(path)}
        changed = {_user_path(path, trace) for path in written if "/__pycache__/" not in path}
        inputs = {
            name: (path, signature)
            for path, signature in trace.read.items()
            if (name := _user_path(path, trace)) not in changed and _is_user_file(name, path in trace.executed)
        }
        links = {str(part) for path in map(Path, trace.resolved) for part in (path, *path.parents)}
        for link in filter(os.path.islink, links):
            name = _user_path(link, trace)
            if name not in changed and _is_user_file(name, False):
                inputs[f"{name}/"] = link, file_signature(link)
        if trace.in_sandbox:
            shared = None in self._loaded or any(name.endswith((".py", ".so")) for name in inputs)
            loaded = self._loaded.setdefault(None if shared else algorithm, {})
            loaded |= inputs | loaded  # keeps the signature from the first reading
            inputs = self._loaded.get(algorithm, {}) | loaded
        left = {_user_path(path, trace) for path in written if file_signature(path) is not None}
        outputs = left | {os.path.dirname(name) for name in changed}  # noqa: PTH120
        outputs |= {f"{name}/" for name in left if Path(name).is_symlink()}
        return UsedFiles(
            inputs=frozenset(inputs),
            programs=frozenset(_user_path(path, trace) for path in trace.executed) & frozenset(inputs),
            edited=frozenset(name for name, (path, signature) in inputs.items() if _is_edited(path, signature)),
            outputs=frozenset(name for name in outputs if _is_user_file(name, False)),
            complete=trace.complete,
        )
