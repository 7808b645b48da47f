"""A script that runs a command, and makes sure that nothing which the command starts is left behind.

It imports only light modules of the standard library, because it starts once for each run of a program. It forks, and
each of its two processes adopts orphans and kills them all if the other dies. One process would not do, since Ray
kills a dead worker's children. `supervised_process.py` holds the other ends of its two pipes.
"""

import _socket
import ctypes
import errno
import os
import select
import signal
import sys
import time

_PR_SET_PDEATHSIG, _PR_SET_CHILD_SUBREAPER, _PR_SET_NO_NEW_PRIVS = 1, 36, 38
_SET_FILTER, _NEW_LISTENER, _SPEC_ALLOW = 1, 8, 4  # of seccomp. Without the last, some kernels slow the command
_IGNORED_SIGNALS = (signal.SIGHUP, signal.SIGINT, signal.SIGTERM, signal.SIGPIPE, signal.SIGXFSZ)


def _prctl(option: int, value: int) -> None:
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(option, value, 0, 0, 0)


def adopt_orphans() -> None:
    _prctl(_PR_SET_CHILD_SUBREAPER, 1)


def _kill(pid: int) -> bool:
    try:
        os.kill(pid, signal.SIGKILL)
    except OSError:
        return False
    return True


def _is_child(pid: str) -> bool:
    try:
        with open(f"/proc/{pid}/stat", "rb") as state:  # noqa: PTH123
            return int(state.read().rpartition(b")")[2].split()[1]) == os.getpid()
    except (OSError, IndexError):
        return False


def _reap() -> dict[int, int]:
    """Collect the children that have ended, and return their wait statuses by process id."""
    statuses = {}
    try:
        while (child := os.waitpid(-1, os.WNOHANG))[0]:
            statuses[child[0]] = child[1]
    except ChildProcessError:
        pass
    return statuses


def _kill_descendants() -> None:
    """Kill all descendants. This process adopts the children of each dead child, so every round goes a level deeper."""
    try:
        while sys.platform == "linux":
            while os.waitpid(-1, os.WNOHANG)[0]:
                pass
            children = [int(pid) for pid in os.listdir("/proc") if pid.isdigit() and _is_child(pid)]  # noqa: PTH208
            if not (killed := list(filter(_kill, children))):
                return
            for pid in killed:
                os.waitpid(pid, 0)
    except ChildProcessError:
        pass


def _install_filter(tracer: int) -> None:
    """Have the kernel report this process's files to the tracer, which has sent the filter. See `seccomp.py`."""
    connection = _socket.socket(fileno=tracer)
    sent = connection.recv(4096)
    call, program = int.from_bytes(sent[:8], sys.byteorder), ctypes.create_string_buffer(sent[8:])
    header = (ctypes.c_size_t * 2)(len(program) // 8, ctypes.addressof(program))
    _prctl(_PR_SET_NO_NEW_PRIVS, 1)
    listener = ctypes.CDLL(None).syscall(call, _SET_FILTER, _NEW_LISTENER | _SPEC_ALLOW, header)
    if listener >= 0:
        connection.sendmsg([b"."], [(_socket.SOL_SOCKET, _socket.SCM_RIGHTS, listener.to_bytes(4, sys.byteorder))])
        os.close(listener)  # or else `exec` would wait for ever for a tracer that has died
    connection.close()


def _execute(command: list[str]) -> None:
    try:
        os.execvp(command[0], command)
    except OSError as error:
        if error.errno != errno.ENOEXEC or "/" not in command[0]:
            raise
        with open(command[0], "rb") as file:  # noqa: PTH123
            if b"\0" in file.read(200):
                raise
    _execute(["/bin/sh", *command])  # a script without #!, as C's execvp takes it. Its arguments stay text


def _spawn(command: list[str], tracer: int) -> int:
    errno_reader, errno_writer = os.pipe()
    if not (pid := os.fork()):
        try:
            os.setpgid(0, 0)
            for number in _IGNORED_SIGNALS:
                signal.signal(number, signal.SIG_DFL)
            if tracer:
                _install_filter(tracer)
            _execute(command)
        except OSError as error:
            os.write(errno_writer, bytes([error.errno or errno.EINVAL]))
        finally:
            os._exit(127)
    for descriptor in filter(None, (errno_writer, tracer)):
        os.close(descriptor)
    if failed := os.read(errno_reader, 1):
        raise OSError(failed[0], os.strerror(failed[0]))
    return pid


def _report(status_pipe: int, *words: object) -> None:
    os.write(status_pipe, " ".join(map(str, words)).encode() + b"\n")


def _supervise(command: list[str], lifelines: list[int], status_pipe: int, tracer: int, inherited: list[int]) -> None:
    """Start the command and report its status, until a lifeline becomes readable or is closed."""
    wakeup_reader, wakeup_writer = os.pipe()
    os.set_blocking(wakeup_writer, False)
    signal.set_wakeup_fd(wakeup_writer, warn_on_full_buffer=False)
    signal.signal(signal.SIGCHLD, lambda *_: None)
    started = time.perf_counter()
    try:
        pid = _spawn(command, tracer)
    except OSError as error:
        _report(status_pipe, "refused", error.errno)
        return
    try:
        _report(status_pipe, "started", pid)
        _release_descriptors(inherited)
        while select.select([wakeup_reader, *lifelines], [], [])[0] == [wakeup_reader]:
            os.read(wakeup_reader, 4096)
            if (status := _reap().get(pid)) is not None:
                _report(status_pipe, "ended", os.waitstatus_to_exitcode(status), time.perf_counter() - started)
    finally:
        if sys.platform != "linux":  # there are no orphans to adopt, and so its group is all that can be reached
            _kill(-pid)


def _release_descriptors(inherited: list[int]) -> None:
    """Let go of the command's descriptors, so that its readers see the end of file when it closes them."""
    devnull = os.open(os.devnull, os.O_RDWR)
    for descriptor in (1, 2, *inherited):
        os.dup2(devnull, descriptor)


def _main(descriptors: str, *command: str) -> None:
    lifeline, status_pipe, tracer, *inherited = map(int, descriptors.split(","))
    for descriptor in (lifeline, status_pipe):
        os.set_inheritable(descriptor, False)
    for number in _IGNORED_SIGNALS:
        signal.signal(number, signal.SIG_IGN)
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    signal.pthread_sigmask(signal.SIG_SETMASK, ())
    adopt_orphans()
    outer_lifeline, outer_writer = os.pipe()
    try:
        if inner := os.fork():
            _prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)  # a fork of the parent may hold the lifeline open
            _release_descriptors([*inherited, status_pipe, *filter(None, [tracer])])
            os.waitpid(inner, 0)
        else:
            os.close(outer_writer)
            adopt_orphans()
            _supervise(list(command), [lifeline, outer_lifeline], status_pipe, tracer, inherited)
    finally:
        _kill_descendants()
        os._exit(0)


if __name__ == "__main__":
    _main(*sys.argv[1:])
