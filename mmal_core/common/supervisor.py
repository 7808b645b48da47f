"""Runs a command, and sees to it that nothing which the command starts stays behind.

It is a script that needs only the standard library, because it starts once for each run of a program. It forks, and
each of its two processes adopts orphans and ends them all if the other dies. Ray kills a worker's children, and so
would kill a keeper that stood alone. `kept.py` is the other side of its two pipes.
"""

import _socket
import ctypes
import errno
import os
import select
import signal
import sys
import time

_DIE_WITH_PARENT, _ADOPT_ORPHANS, _NO_NEW_PRIVILEGES = 1, 36, 38  # options of prctl
_SET_FILTER, _WITH_LISTENER, _KEEP_SPECULATION = 1, 8, 4  # of seccomp. Without the last, some kernels slow the command
_IGNORED = (signal.SIGHUP, signal.SIGINT, signal.SIGTERM, signal.SIGPIPE, signal.SIGXFSZ)


def _ask_kernel(option: int, value: int) -> None:
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(option, value, 0, 0, 0)


def adopt_orphans() -> None:
    _ask_kernel(_ADOPT_ORPHANS, 1)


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


def _end_descendants() -> None:
    """A child's children become this process's own when it dies, so each round reaches one level further."""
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
    _ask_kernel(_NO_NEW_PRIVILEGES, 1)
    listener = ctypes.CDLL(None).syscall(call, _SET_FILTER, _WITH_LISTENER | _KEEP_SPECULATION, header)
    if listener >= 0:
        connection.sendmsg([b"."], [(_socket.SOL_SOCKET, _socket.SCM_RIGHTS, listener.to_bytes(4, sys.byteorder))])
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
    refusal, refusing = os.pipe()
    if not (pid := os.fork()):
        try:
            os.setpgid(0, 0)
            for number in _IGNORED:
                signal.signal(number, signal.SIG_DFL)
            if tracer:
                _install_filter(tracer)
            _execute(command)
        except OSError as error:
            os.write(refusing, bytes([error.errno or errno.EINVAL]))
        finally:
            os._exit(127)
    for descriptor in filter(None, (refusing, tracer)):
        os.close(descriptor)
    if refused := os.read(refusal, 1):
        raise OSError(refused[0], os.strerror(refused[0]))
    return pid


def _tell(news: int, *words: object) -> None:
    os.write(news, " ".join(map(str, words)).encode() + b"\n")


def _keep(command: list[str], lifelines: list[int], news: int, tracer: int, passed: list[int]) -> None:
    """Until a lifeline has something to read, or is closed."""
    woken, waking = os.pipe()
    os.set_blocking(waking, False)
    signal.set_wakeup_fd(waking, warn_on_full_buffer=False)
    signal.signal(signal.SIGCHLD, lambda *_: None)
    started = time.perf_counter()
    try:
        pid = _spawn(command, tracer)
    except OSError as error:
        _tell(news, "refused", error.errno)
        return
    try:
        _tell(news, "started", pid)
        _let_go(passed)
        while select.select([woken, *lifelines], [], [])[0] == [woken]:
            os.read(woken, 4096)
            for ended, status in _ended_children():
                if ended == pid:
                    _tell(news, "ended", os.waitstatus_to_exitcode(status), time.perf_counter() - started)
    finally:
        if sys.platform != "linux":  # there are no orphans to adopt, and so its group is all that can be reached
            _kill(-pid)


def _ended_children() -> list[tuple[int, int]]:
    found = []
    try:
        while (ended := os.waitpid(-1, os.WNOHANG))[0]:
            found.append(ended)
    except ChildProcessError:
        pass
    return found


def _let_go(passed: list[int]) -> None:
    """Of what is the command's, so that its readers see the end when it has closed them."""
    nowhere = os.open(os.devnull, os.O_RDWR)
    for descriptor in (1, 2, *passed):
        os.dup2(nowhere, descriptor)


def _main(descriptors: str, *command: str) -> None:
    lifeline, news, tracer, *passed = map(int, descriptors.split(","))
    for descriptor in (lifeline, news):
        os.set_inheritable(descriptor, False)
    for number in _IGNORED:
        signal.signal(number, signal.SIG_IGN)
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    signal.pthread_sigmask(signal.SIG_SETMASK, ())
    adopt_orphans()
    outer_lives, outer_end = os.pipe()
    try:
        if inner := os.fork():
            _ask_kernel(_DIE_WITH_PARENT, signal.SIGKILL)  # a fork of the parent may hold the lifeline open
            _let_go([*passed, news, *filter(None, [tracer])])
            os.waitpid(inner, 0)
        else:
            os.close(outer_end)
            adopt_orphans()
            _keep(list(command), [lifeline, outer_lives], news, tracer, passed)
    finally:
        _end_descendants()
        os._exit(0)


if __name__ == "__main__":
    _main(*sys.argv[1:])
