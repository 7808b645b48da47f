"""The receivers of a sandbox's output and log messages."""

import codecs
import logging
import sys
from typing import Protocol


class Listener(Protocol):
    def output(self, data: bytes) -> None: ...
    def notice(self, level: int, text: str) -> None: ...


class Console:
    """A listener that passes output to standard error, and notices to mmal's logger."""

    def __init__(self) -> None:
        self._decoder = codecs.getincrementaldecoder("utf-8")("replace")

    def output(self, data: bytes) -> None:
        sys.stderr.write(self._decoder.decode(data))

    def notice(self, level: int, text: str) -> None:
        logging.getLogger("mmal").log(level, "%s", text)
