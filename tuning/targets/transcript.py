"""The output and the warnings of a user's code during a run, as far as they are kept."""

import logging

from mmal_core.common.errors import error_notes
from mmal_core.common.excerpt import Excerpt

OUTPUT_BYTES = 16_000


class Transcript:
    """A listener for the sandbox."""

    def __init__(self) -> None:
        self._output = Excerpt(OUTPUT_BYTES)
        self.notices: list[str] = []

    def output(self, data: bytes) -> None:
        self._output.add(data)

    def notice(self, level: int, text: str) -> None:
        if level >= logging.WARNING and text not in self.notices:
            self.notices.append(text)

    def text(self, error: BaseException | None = None) -> str:
        parts = [str(self._output).rstrip("\n")]
        if error:
            parts += error_notes(error) or [str(error)]
        return "\n".join(filter(None, parts))
