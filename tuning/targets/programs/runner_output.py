"""The parser of a runner's output, which holds a cost and perhaps a time."""

from mmal_core.common.r_values import parse_r_number

_MAX_LINE_BYTES, _MAX_LINES = 1000, 3
_NUMERIC_BYTES = b"0123456789.+-eEinftyINFTYaA \t\xef\xbb\xbf"
_MISSING = ("NA", "NaN", "nan", "-nan")


class RunnerOutput:
    """A streaming parser. irace takes all words of the output for the result, but this skips lines that hold text."""

    def __init__(self) -> None:
        self._rest, self._has_text = b"", False
        self._lines: list[list[float | None]] = []

    def read(self, data: bytes) -> None:
        *lines, rest = (self._rest + data).replace(b"\r", b"\n").split(b"\n")
        rest = rest.lstrip()
        self._rest = rest if len(rest) <= _MAX_LINE_BYTES else b"..."  # so long a line counts as text
        for line in lines:
            if line.translate(None, _NUMERIC_BYTES):
                self._has_text = True
            elif len(self._lines) < _MAX_LINES and (words := line.decode("utf-8-sig", "replace").split()):
                if all(word in _MISSING or parse_r_number(word) is not None for word in words):
                    self._lines.append(list(map(parse_r_number, words)))
                else:
                    self._has_text = True

    def result(self) -> list[float] | str:
        """Return the cost with any time, or else an error message that reads on from the runner's name."""
        self.read(b"\n")
        words = [word for line in self._lines for word in line]
        if len(words) > 2 or (self._has_text and len(self._lines) > 1):
            return (
                "printed more numbers than `cost` or `cost time`. Send the others to a file, or put words beside them"
            )
        numbers = [word for word in words if word is not None]
        return numbers if words and numbers == words else "printed no line with `cost` or `cost time`"
