"""Notifications from Linux when a process or its descendants open, run, make or remove a file, or send a signal.

This is seccomp's user notification, which needs no privileges. It sees programs in any language, also those that are
linked statically. See seccomp_unotify(2).
"""

import errno
import fcntl
import os
import platform
import re
import resource
import select
import signal
import struct
import sys
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

EXECUTE, RESOLVE = -1, -2
"""These stand in for the flags of a call that runs a file, and of one that only follows a path."""


class Access(NamedTuple):
    pid: int
    path: str | None  # None if the process may not be inspected
    flags: int


class Signal(NamedTuple):
    """A signal that a process sends, or asks the kernel to send at a CPU limit or at its parent's death."""

    target: int  # 0 or less if the signal may reach several processes
    number: int


class _Syscall(NamedTuple):
    numbers: tuple[int | None, int | None]  # on x86-64 and on ARM64
    folder: int | None
    """This field and the next two are argument positions. A relative path starts from the folder."""
    path: int
    flags: int | None = None
    implied_flags: int = os.O_WRONLY


_OPENAT2 = _Syscall((437, 437), 0, 1, 2)  # its flags lie behind a pointer
_SYSCALLS = (
    _Syscall((2, None), None, 0, 1),  # open
    _Syscall((257, 56), 0, 1, 2),  # openat
    _OPENAT2,
    _Syscall((59, 221), None, 0, implied_flags=EXECUTE),  # execve
    _Syscall((322, 281), 0, 1, implied_flags=EXECUTE),  # execveat
    *(_Syscall(numbers, None, 0, implied_flags=RESOLVE) for numbers in ((80, 49), (89, None))),  # chdir, readlink
    _Syscall((267, 78), 0, 1, implied_flags=RESOLVE),  # readlinkat
    _Syscall((86, None), None, 0, implied_flags=os.O_RDONLY),  # the source of link
    _Syscall((265, 37), 0, 1, implied_flags=os.O_RDONLY),  # and of linkat
    *(_Syscall((number, None), None, 0) for number in (85, 83, 84, 87)),  # creat, mkdir, rmdir, unlink
    *(_Syscall((number, None), None, 1) for number in (82, 86, 88)),  # rename, link, symlink
    *(_Syscall(numbers, 0, 1) for numbers in ((258, 34), (263, 35))),  # mkdirat, unlinkat
    *(_Syscall(numbers, 2, 3) for numbers in ((264, 38), (316, 276), (265, 37))),  # renameat, renameat2, linkat
    _Syscall((266, 36), 1, 2),  # symlinkat
)
_MACHINES = {"x86_64": (0, 0xC000003E, 317), "aarch64": (1, 0xC00000B7, 277)}
_COLUMN, _ARCHITECTURE, _SECCOMP = _MACHINES.get(platform.machine(), (0, 0, 0))
_SIGNAL_SYSCALLS = [numbers[_COLUMN] for numbers in ((62, 129), (424, 424), (160, 164), (302, 261), (157, 167))]
_KILL, _PIDFD_KILL, _SETRLIMIT, _PRLIMIT, _PRCTL = _SIGNAL_SYSCALLS
_TRACED_SYSCALLS = sorted({*_SIGNAL_SYSCALLS, *filter(None, (call.numbers[_COLUMN] for call in _SYSCALLS))})
_PR_SET_PDEATHSIG = 1
_LOAD, _JUMP_IF_EQUAL, _RETURN = 0x20, 0x15, 0x06
_ALLOW, _NOTIFY = 0x7FFF0000, 0x7FC00000
_RECEIVE, _SEND, _CONTINUE = 0xC0502100, 0xC0182101, 1
_NOTIFICATION = struct.Struct("=QII" + "iIQ6Q")  # id, pid, flags; number, architecture, address, arguments
_AT_FDCWD, _PATH_MAX = -100, 4096

_KERNEL = tuple(map(int, re.findall(r"\d+", platform.release())[:2]))
_HAS_OWN_PROC = os.path.realpath("/proc/self") == f"/proc/{os.getpid()}"
SUPPORTED = sys.platform == "linux" and bool(_SECCOMP) and _HAS_OWN_PROC and _KERNEL >= (5, 8)


def encode_filter() -> bytes:
    """Return what the supervisor needs to install the filter: the number of the seccomp call, and the BPF program."""
    count = len(_TRACED_SYSCALLS)
    program = [(_LOAD, 0, 0, 4), (_JUMP_IF_EQUAL, 0, count + 1, _ARCHITECTURE), (_LOAD, 0, 0, 0)]
    program += [(_JUMP_IF_EQUAL, count - place, 0, number) for place, number in enumerate(_TRACED_SYSCALLS)]
    program += [(_RETURN, 0, 0, _ALLOW), (_RETURN, 0, 0, _NOTIFY)]
    return struct.pack("=Q", _SECCOMP) + b"".join(struct.pack("=HBBI", *instruction) for instruction in program)


def _signed(argument: int) -> int:
    return (argument + 2**31) % 2**32 - 2**31


def _decode_access(pid: int, call: _Syscall, arguments: list[int]) -> Access:
    flags = call.implied_flags if call.flags is None else arguments[call.flags]
    memory = os.open(f"/proc/{pid}/mem", os.O_RDONLY)
    try:
        path = os.fsdecode(os.pread(memory, _PATH_MAX, arguments[call.path]).partition(b"\0")[0])
        if call is _OPENAT2:
            flags = int.from_bytes(os.pread(memory, 8, flags), sys.byteorder)
    finally:
        os.close(memory)
    if not path.startswith("/"):
        folder = _AT_FDCWD if call.folder is None else _signed(arguments[call.folder])
        link = "cwd" if folder == _AT_FDCWD else f"fd/{folder}"
        path = f"{os.readlink(f'/proc/{pid}/{link}')}/{path}"  # noqa: PTH115
    return Access(pid, path, flags)


def _decode_call(pid: int, number: int, arguments: list[int]) -> Iterator[Access | Signal]:
    first, second = map(_signed, arguments[:2])
    limit = None
    if number == _SETRLIMIT:
        limit = first
    elif number == _PRLIMIT and arguments[2]:  # without a new limit it only reads the old one
        limit = second
    if number == _PIDFD_KILL or (number == _KILL and first != pid):  # a shell passes a child's death on to itself
        yield Signal(first if number == _KILL else 0, second)
    elif limit == resource.RLIMIT_CPU:
        yield Signal(0, signal.SIGKILL)
    elif number == _PRCTL and first == _PR_SET_PDEATHSIG:
        yield Signal(pid, second)
    for call in (call for call in _SYSCALLS if call.numbers[_COLUMN] == number):
        try:
            yield _decode_access(pid, call, arguments)
        except (OSError, OverflowError) as error:  # mostly a bad address or folder, with which the call fails too
            if getattr(error, "errno", None) in (errno.EACCES, errno.EPERM):
                yield Access(pid, None, 0)


def events(listener: int) -> Iterator[Access | Signal]:
    """Yield what each call is about to do, until all processes have ended. The call waits while the caller works."""
    poller = select.poll()
    poller.register(listener, select.POLLIN)
    while poller.poll()[0][1] & select.POLLIN:
        with suppress(FileNotFoundError, InterruptedError):  # a signal has withdrawn the call
            fcntl.ioctl(listener, _RECEIVE, notification := bytearray(_NOTIFICATION.size))
            call_id, pid, _, number, _, _, *arguments = _NOTIFICATION.unpack(notification)
            yield from _decode_call(pid, number, arguments)
            fcntl.ioctl(listener, _SEND, bytearray(struct.pack("=QqiI", call_id, 0, 0, _CONTINUE)))
