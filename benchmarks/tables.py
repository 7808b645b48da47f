"""The printing of the benchmarks' figures."""

import os
import platform
from collections.abc import Sequence
from pathlib import Path

PRINT_PEAK = "import re; print(int(re.search('VmHWM:(.*)kB', open('/proc/self/status').read())[1]) / 1e3)"
"""This code prints its process's peak megabytes. The peak of getrusage would start at the parent's."""


def hardware() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    processor = next((line.split(":")[1].strip() for line in lines if "model name" in line), platform.machine())
    return f"{processor}, {os.cpu_count()} cores, Python {platform.python_version()}"


def show(header: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    """Print a table as Markdown, ready for the manual."""
    for row in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(map(str, row)) + " |")
    print(flush=True)
