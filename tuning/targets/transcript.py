"""What a user's code says during a run, as far as it is kept."""

import logging

from mmal_core.common.errors import error_notes
from mmal_core.common.excerpt import Excerpt

OUTPUT_BYTES = 16_000


class Transcript:
    """A sandbox's listener."""

    def __init__(self) -> None:
        self._output = Excerpt(OUTPUT_BYTES)
        self.notices: list[str] = []

    def output(self, data: bytes) -> None:
        self._output.add(data)

    def notice(self, level: int, text: str) -> None:
        if level >= logging.WARNING and text not in self.notices:
            self.notices.append(text)

    def text(self, error: BaseException | None = None) -> str:
        ending = (error_notes(error) or [str(error)]) if error else []
        return "\n".join(filter(None, [str(self._output).rstrip("\n"), *ending]))
