import itertools
import os
import signal
import sys

_OPERATIONS = {"open", "pwrite", "sendfile", "fsync", "replace", "unlink", "backup", "executescript", "close"}


def die_at_file_operation(number):
    """Kill this process at that point among those just before and just after each operation on a file."""
    points = itertools.count()

    def count(_frame, event, function):
        if event in ("c_call", "c_return") and function.__name__ in _OPERATIONS and next(points) == number:
            os.kill(os.getpid(), signal.SIGKILL)

    sys.setprofile(count)
