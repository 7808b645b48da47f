"""A report's page. Its tables are written beside it as CSV and LaTeX, and its figures as PDF and PNG."""

import base64
import gzip
import hashlib
import json
import logging
import re
from collections.abc import Collection, Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import jinja2
import pandas as pd

from experiments.analysis.glossary import GLOSSARY, Term
from experiments.export.result_files import write_table
from experiments.report.charts import Chart, Spec
from experiments.report.latex import Cells, tabular
from experiments.report.rendering import render, vega_script
from experiments.report.tables import format_cell
from mmal_core.common.errors import RunError
from mmal_core.common.files import atomic_write, write_text

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PROSE_LENGTH = 60  # a column with a longer text is wrapped
_ROWS_AT_FIRST = 200  # a browser takes seconds for thousands
_NOT_DRAWN = (
    "The figures could not be drawn here ({}). If `ulimit -v` is set, run `mmal report` where it is not: drawing "
    "takes 35 GB of address space, though little memory."
)


def _packed(data: Any) -> str:
    """Return JSON data as text that a browser need not parse until the page's script unpacks it."""
    return base64.b64encode(gzip.compress(json.dumps(data, separators=(",", ":")).encode(), 6, mtime=0)).decode()


def _column_kind(column: "pd.Series[Any]") -> str:
    if pd.api.types.is_numeric_dtype(column):
        return "number"
    return "prose" if any(len(str(cell)) > _PROSE_LENGTH for cell in column) else "text"


def _source(name: str) -> str:
    return Path(__file__).with_name(name).read_text("utf-8")


class Page:
    def __init__(self, folder: Path, title: str, subtitle: str) -> None:
        self._folder, self._title, self._subtitle = folder, title, subtitle
        self._blocks: list[dict[str, Any]] = []
        self._files: set[Path] = set()
        self._exports: dict[str, Spec] = {}
        self._explained: set[Term] = set()
        self._lacks_letters = False

    def section(self, title: str) -> None:
        self._blocks.append({"kind": "section", "text": title, "name": re.sub(r"\W+", "-", title.lower())})

    def text(self, text: str, kind: Literal["text", "lead", "warning", "command"] = "text") -> None:
        if text:
            self._blocks.append({"kind": kind, "text": text})

    def links(self, text: str, paths: list[str]) -> None:
        """Add links to files of the folder."""
        self._blocks.append({"kind": "links", "text": text, "paths": paths})

    def terms(self, terms: Mapping[str, Term]) -> None:
        """Explain those of these terms that the page has not explained yet."""
        if new := {name: term for name, term in terms.items() if term not in self._explained}:
            self._explained.update(new.values())
            self._blocks.append({"kind": "terms", "terms": new})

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
        headers, kinds = list(map(str, printed.columns)), [_column_kind(column) for _, column in printed.items()]
        rows = [[format_cell(cell) for cell in row] for row in printed.itertuples(index=False)]
        terms = {h: GLOSSARY[h] for h, kind in zip(headers, kinds, strict=True) if kind == "number" and h in GLOSSARY}
        self.table_file(name, table)
        end = -1 if headers[-1:] == ["meaning"] else None  # a paper's table has no room for it
        latex = tabular(headers[:end], [row[:end] for row in rows], kinds[:end], bold)
        write_text(self._file("tables", f"{name}.tex"), latex)
        content = {"headers": headers, "rows": rows, "kinds": kinds, "bold": bold, "terms": terms}
        self._blocks.append({"kind": "table", "name": name, "text": caption, **content})
        self.terms(terms)

    def export(self, name: str, chart: Chart) -> None:
        """Write a figure's files, without showing the figure on the page."""
        self._exports[name] = chart.spec()

    def figure(self, name: str, caption: str, figure: "Chart | Figure") -> None:
        """Add a chart, or a study's own figure from Matplotlib, which becomes a picture."""
        block: dict[str, Any] = {"name": name, "text": caption}
        if isinstance(figure, Chart):
            self.export(name, figure)
            self._blocks.append(block | {"kind": "chart", "spec": _packed(self._exports[name])})
            return
        from experiments.report.fonts import fit_fonts
        from experiments.report.static_figures import png_and_pdf

        self._lacks_letters |= not fit_fonts(figure)
        png, pdf = png_and_pdf(figure)
        self._write_figures({f"{name}.png": png, f"{name}.pdf": pdf})
        image, width = base64.b64encode(png).decode(), round(100 * figure.get_figwidth())
        self._blocks.append(block | {"kind": "picture", "image": image, "width": width})

    def explorer(
        self,
        captions: Mapping[str, str],
        views: Iterable[tuple[str, Iterable[Chart]]],
        contestants: Collection[str],
        shown: Collection[str],
    ) -> None:
        """Add figures of which the reader chooses the view, such as an instance, and the contestants.

        `captions` are by the figures' names, and each view has a chart for each. The contestants are labels.
        """
        packed = [(title, _packed([chart.spec() for chart in charts])) for title, charts in views]
        choices = {"views": packed, "contestants": contestants, "shown": shown}
        self._blocks.append({"kind": "explorer", "captions": captions, **choices})

    def _write_figures(self, files: Mapping[str, bytes]) -> None:
        for name, content in files.items():
            with atomic_write(self._file("figures", name)) as path:
                path.write_bytes(content)

    def _write_exports(self) -> list[str]:
        """Write the charts' files, and return warnings."""
        warnings = []
        try:
            self._write_figures(render(self._exports) if self._exports else {})
        except RunError as error:
            warnings.append(_NOT_DRAWN.format(error))
            logging.getLogger("mmal").warning("%s", warnings[0])
        text = json.dumps(self._exports, ensure_ascii=False)
        if self._lacks_letters or re.search("[^\0-\u036f\u2000-\u22ff]", text):  # beyond Latin letters and signs
            from experiments.report.fonts import MISSING_FONT_WARNING, fonts_for

            warnings += [MISSING_FONT_WARNING] if self._lacks_letters or not fonts_for(text)[1] else []
        return warnings

    def _html(self, warnings: list[str]) -> str:
        engine = jinja2.Environment(autoescape=True, trim_blocks=True, undefined=jinja2.StrictUndefined)
        engine.filters["packed"] = _packed
        scripts = [vega_script() if self._exports else "", _source("page.js")]
        return engine.from_string(_source("page.html")).render(
            title=self._title,
            subtitle=self._subtitle,
            warnings=warnings,
            blocks=self._blocks,
            files={file.name for file in self._files},
            rows_at_first=_ROWS_AT_FIRST,
            style=_source("page.css"),
            scripts={base64.b64encode(hashlib.sha256(text.encode()).digest()).decode(): text for text in scripts},
        )

    def write(self) -> Path:
        """Write the page, and remove the tables and figures that only the previous page had."""
        path, index = self._folder / "report.html", self._folder / "report" / ".written"
        write_text(path, self._html(self._write_exports()))
        earlier = set(index.read_text("utf-8").split()) if index.exists() else set()
        for file in {*index.parent.glob("tables/*"), *index.parent.glob("figures/*")} - self._files:
            if file.name in earlier:
                file.unlink()
        write_text(index, "\n".join(sorted(file.name for file in self._files)))
        return path
