"""A report's page. Its tables are written beside it as CSV and LaTeX, and its figures as PDF and PNG."""

import base64
import re
import sys
import warnings
from collections.abc import Collection
from pathlib import Path
from typing import Any, Literal

import jinja2
import pandas as pd
from matplotlib.figure import Figure

from experiments.export.result_files import write_table
from experiments.report.fonts import MISSING_FONT_WARNING, fit_fonts
from experiments.report.tables import format_cell
from mmal_core.common.files import atomic_write, write_text

_DPI = 130
_LATEX_SIGNS = str.maketrans(
    {
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "[": "{[}",  # after \\ it would start an argument, as would *
        "*": "{*}",
        "±": r"$\pm$",
        "×": r"$\times$",
        "–": "--",
        "\n": " ",
    }
)
"""pandas escapes the other signs."""
_BOLD = "\0"  # marks a cell for the formatter, which sees only its text
Cells = Collection[tuple[int, int]]
"""These cells are given by their row and column."""


def _latex_cell(text: str) -> str:
    plain = text.removeprefix(_BOLD).translate(_LATEX_SIGNS)
    return rf"\textbf{{{plain}}}" if text.startswith(_BOLD) else plain


def _latex(headers: list[str], rows: list[list[str]], numeric: list[bool], bold: Cells) -> str:
    """Return a tabular for the booktabs package."""
    escaping: dict[str, Any] = {"escape": "latex", "formatter": _latex_cell}
    rows = [[_BOLD * ((row, at) in bold) + text for at, text in enumerate(cells)] for row, cells in enumerate(rows)]
    table = pd.DataFrame(rows, columns=headers).style.hide().format(**escaping).format_index(axis="columns", **escaping)
    with pd.option_context("styler.render.max_elements", sys.maxsize):  # or a long table would be cut
        return table.to_latex(column_format="".join("r" if flag else "l" for flag in numeric), hrules=True)


class Page:
    def __init__(self, folder: Path, title: str, subtitle: str) -> None:
        self._folder, self._title, self._subtitle = folder, title, subtitle
        self._blocks: list[dict[str, Any]] = []
        self._files: set[Path] = set()
        self._lacks_letters = False

    def section(self, title: str) -> None:
        self._blocks.append({"kind": "section", "text": title, "name": re.sub(r"\W+", "-", title.lower())})

    def text(self, text: str, kind: Literal["text", "lead", "warning", "command"] = "text") -> None:
        self._blocks.append({"kind": kind, "text": text})

    def links(self, text: str, paths: list[str]) -> None:
        """Add links to files of the folder."""
        self._blocks.append({"kind": "links", "text": text, "paths": paths})

    def _file(self, kind: str, name: str) -> Path:
        self._files.add(path := self._folder / "report" / kind / name)
        return path

    def table_file(self, name: str, table: pd.DataFrame) -> None:
        """Write a table's CSV file, without showing the table on the page."""
        write_table(self._file("tables", f"{name}.csv"), table)

    def table(
        self, name: str, caption: str, table: pd.DataFrame, printed: pd.DataFrame | None = None, bold: Cells = ()
    ) -> None:
        """Add a table. `printed` replaces it on the page and in LaTeX, but not in the CSV file."""
        printed = table if printed is None else printed
        headers = list(map(str, printed.columns))
        numeric = [pd.api.types.is_numeric_dtype(kind) for kind in printed.dtypes]
        rows = [[format_cell(cell) for cell in row] for row in printed.itertuples(index=False)]
        self.table_file(name, table)
        write_text(self._file("tables", f"{name}.tex"), _latex(headers, rows, numeric, bold))
        content = {"headers": headers, "rows": rows, "numeric": numeric, "bold": bold}
        self._blocks.append({"kind": "table", "name": name, "text": caption, **content})

    def figure(self, name: str, caption: str, figure: Figure) -> None:
        picture = self._file("figures", f"{name}.png")
        if not fit_fonts(figure) and not self._lacks_letters:
            self._lacks_letters = True
            self.text(MISSING_FONT_WARNING, "warning")
        with warnings.catch_warnings(action="ignore"):  # one for each letter that no font has
            with atomic_write(picture) as path:
                figure.savefig(path, dpi=_DPI)
            figure.set_layout_engine("none")  # it is laid out now, which is most of the work
            with atomic_write(self._file("figures", f"{name}.pdf")) as path:
                figure.savefig(path, metadata={"CreationDate": None})
        image, width = base64.b64encode(picture.read_bytes()).decode(), round(100 * figure.get_figwidth())
        self._blocks.append({"kind": "figure", "name": name, "text": caption, "image": image, "width": width})

    def write(self) -> Path:
        """Write the page, and remove the tables and figures that only the previous page had."""
        path, index = self._folder / "report.html", self._folder / "report" / ".written"
        template = Path(__file__).with_name("page.html").read_text("utf-8")
        engine = jinja2.Environment(autoescape=True, trim_blocks=True, undefined=jinja2.StrictUndefined)
        html = engine.from_string(template).render(title=self._title, subtitle=self._subtitle, blocks=self._blocks)
        write_text(path, html)
        earlier = set(index.read_text("utf-8").split()) if index.exists() else set()
        for file in {*index.parent.glob("tables/*"), *index.parent.glob("figures/*")} - self._files:
            if file.name in earlier:
                file.unlink()
        write_text(index, "\n".join(sorted(file.name for file in self._files)))
        return path
