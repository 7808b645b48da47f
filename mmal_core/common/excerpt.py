"""The start and the end of an output of any length."""


class Excerpt:
    def __init__(self, max_bytes: int) -> None:
        self._half = max_bytes // 2
        self._head, self._tail, self._length = b"", b"", 0

    def add(self, data: bytes) -> None:
        room = self._half - len(self._head)
        self._head += data[:room]
        self._tail = (self._tail + data[room:])[-self._half :]
        self._length += len(data)

    def __str__(self) -> str:
        omitted = self._length - len(self._head) - len(self._tail)
        gap = f"\n[... {omitted:,} bytes left out ...]\n" if omitted else ""
        return (self._head + gap.encode() + self._tail).decode(errors="replace").replace("\0", "")


def excerpt(text: str, max_bytes: int) -> str:
    shortened = Excerpt(max_bytes)
    shortened.add(text.encode(errors="backslashreplace"))
    return str(shortened)
