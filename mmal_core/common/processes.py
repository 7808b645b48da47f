"""Helper processes that neither outlive their parent nor import from the user's folder."""

import os
import sys
import threading
import time
from contextlib import suppress

import psutil


def python_command(module: str, *arguments: str) -> list[str]:
    """Return the command that runs a module. -P keeps a user's `tuning.py` in the working folder off the path."""
    return [sys.executable, "-P", "-m", module, *arguments]


def exit_with_parent() -> None:
    """End this process when its parent is gone, even after `kill -9`."""
    parent = os.getppid()
    if sys.platform == "linux":
        import ctypes

        ctypes.CDLL(None).prctl(1, 9)  # PR_SET_PDEATHSIG, SIGKILL: it works while a C call holds the interpreter

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def kill_processes(processes: list[psutil.Process]) -> None:
    for process in processes:
        with suppress(psutil.Error):
            process.kill()
    psutil.wait_procs(processes, timeout=2)
