import itertools
import os
import signal
import sys
import tempfile

_OPERATIONS = {"open", "pwrite", "sendfile", "fsync", "replace", "unlink", "Connection.backup", "Connection.close"}


def die_at_file_operation(number, scratch):
    """Kill this process at that point among those just before and just after each operation on a file."""
    points, tempfile.tempdir = itertools.count(), tempfile.mkdtemp(dir=scratch)  # without the last kill's leftovers

    def count(_frame, event, function):
        if event in ("c_call", "c_return") and function.__qualname__ in _OPERATIONS and next(points) == number:
            os.kill(os.getpid(), signal.SIGKILL)

    sys.setprofile(count)
