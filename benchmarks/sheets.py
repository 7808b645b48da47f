"""Reading a large workbook, beside pandas."""

import random
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import openpyxl

from benchmarks.tables import PRINT_PEAK, show

ROWS, COLUMNS = 13_000, 100
_OURS = f"import sys, mmal; assert mmal.load_instance(sys.argv[1], cycle_time=60).size == {ROWS}"
_PANDAS = f"import sys, pandas; assert len(pandas.read_excel(sys.argv[1], engine='openpyxl')) == {ROWS}"


def _write(path: Path, stations: int, draw: Callable[[], float], rng: random.Random) -> None:
    book, notes = openpyxl.Workbook(), COLUMNS - 2 - stations  # a write-only one lacks the size, which slows pandas
    sheet = book.worksheets[0]
    sheet.append(["Order", "Model", *(f"S{n}" for n in range(stations)), *(f"Remark {n}" for n in range(notes))])
    for row in range(ROWS):
        texts = (f"text {rng.randrange(10**6)}" for _ in range(notes))
        sheet.append([f"A{row}", f"M{row % 20}", *(draw() for _ in range(stations)), *texts])
    book.save(path)


def _measure(program: str, path: Path) -> tuple[float, float]:
    """Return the seconds and megabytes of a whole process."""
    started = time.perf_counter()
    peak = subprocess.check_output([sys.executable, "-c", f"{program}\n{PRINT_PEAK}", path])
    return time.perf_counter() - started, float(peak)


def main() -> None:
    """Time an xlsx file of 13,000 orders and 100 columns to an instance. pandas only loads its cells."""
    rng, rows = random.Random(1), []
    kinds: dict[str, tuple[int, Callable[[], float]]] = {
        "98 stations, times to a tenth": (98, lambda: round(rng.uniform(40, 70), 1)),
        "98 stations, no two times alike": (98, lambda: rng.uniform(40, 70)),
        "10 stations and 88 columns of text": (10, lambda: rng.randint(40, 70)),
    }
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "day.xlsx")
        for name, (stations, draw) in kinds.items():
            _write(path, stations, draw, rng)
            (seconds, peak), (theirs, _) = min(_measure(_OURS, path) for _ in range(2)), _measure(_PANDAS, path)
            rows.append([name, f"{seconds:.1f} s", f"{peak:.0f} MB", f"{theirs:.1f} s", f"{theirs / seconds:.1f}"])
    show(["workbook", "mmal", "its memory", "pandas with openpyxl", "ratio"], rows)
