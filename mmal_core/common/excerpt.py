"""The start and the end of an output of any length."""


class Excerpt:
    def __init__(self, most_bytes: int) -> None:
        self._half = most_bytes // 2
        self._start, self._end, self._length = b"", b"", 0

    def add(self, more: bytes) -> None:
        room = self._half - len(self._start)
        self._start += more[:room]
        self._end = (self._end + more[room:])[-self._half :]
        self._length += len(more)

    def __str__(self) -> str:
        left_out = self._length - len(self._start) - len(self._end)
        gap = f"\n[... {left_out:,} bytes left out ...]\n" if left_out else ""
        return (self._start + gap.encode() + self._end).decode(errors="replace").replace("\0", "")


def excerpt(text: str, most_bytes: int) -> str:
    kept = Excerpt(most_bytes)
    kept.add(text.encode(errors="backslashreplace"))
    return str(kept)
