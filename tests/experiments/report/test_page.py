import re

import pandas as pd

from experiments.report import rendering
from experiments.report.charts import Chart, layer, number, panel
from experiments.report.page import Page
from mmal_core.results.pareto import METRICS


def latex_of(table, folder):
    Page(folder, "title", "subtitle").table("table", "caption", table)
    return (folder / "report" / "tables" / "table.tex").read_text().splitlines()


def test_a_users_text_is_escaped_in_latex_cells_and_headers(tmp_path):
    text = "[*\\input{x}& %$#_~^<>|\n"
    escaped = (
        r"{[}{*}\textbackslash input\{x\}\& \%\$\#\_\textasciitilde \textasciicircum \textless{}\textgreater{}"
        r"\textbar{} "
    )
    assert latex_of(pd.DataFrame([[text, None, 1.5]], columns=[text, "± 95%", "± 95%"]), tmp_path) == [
        r"\begin{tabular}{llr}",
        r"\toprule",
        rf"{escaped} & $\pm$ 95\% & $\pm$ 95\% \\",
        r"\midrule",
        rf"{escaped} & -- & 1.500 \\",
        r"\bottomrule",
        r"\end{tabular}",
    ]


def test_a_latex_table_beyond_pandas_limit_is_not_truncated(tmp_path):
    with pd.option_context("styler.render.max_elements", 10):
        assert latex_of(pd.DataFrame({"number": range(50)}), tmp_path)[4:-2] == [rf"{n} \\" for n in range(50)]


def chart():
    rows = [{"x": 1, "y": 2}, {"x": 2, "y": float("nan")}]
    return Chart([panel(layer({"type": "point", "opacity": 0.5}, rows), x=number("x", "across"), y=number("y", "up"))])


def test_the_same_chart_gives_the_same_files(tmp_path):
    page = Page(tmp_path, "title", "subtitle")
    for name in "abcd":
        page.figure(name, "caption", chart())
    page.write()
    for kind, start in (("pdf", b"%PDF"), ("png", b"\x89PNG")):
        (content,) = {(tmp_path / "report" / "figures" / f"{name}.{kind}").read_bytes() for name in "abcd"}
        assert content.startswith(start)


def test_a_limit_on_virtual_memory_costs_only_the_figures_files(tmp_path, monkeypatch, caplog):
    def write():
        page = Page(tmp_path, "title", "subtitle")
        page.figure("one", "caption", chart())
        return page.write().read_text()

    assert "figures/one.pdf" in write()
    command = rendering.python_command
    limited = ["sh", "-c", 'ulimit -c 0; ulimit -v 4000000; exec "$@"', "sh"]
    monkeypatch.setattr(rendering, "python_command", lambda module: limited + command(module))
    html = write()
    assert "figures/one.pdf" not in html
    assert not list((tmp_path / "report" / "figures").iterdir())
    assert "window.vegaEmbed=" in html
    assert all("out of memory" in text and "ulimit -v" in text for text in (html, caplog.text))


def test_a_column_is_explained_once_with_its_direction(tmp_path):
    page = Page(tmp_path, "title", "subtitle")
    for name in "ab":
        page.table(name, "caption", pd.DataFrame({metric: [1.0] for metric in METRICS}))
    explained = re.findall("<dt>(.*?)</dt> <dd>.*?(Lower|Higher) is better.</dd>", page.write().read_text())
    assert [(name[:-2], name[-1], better) for name, better in explained] == [
        (name, *(("↑", "Higher") if name in ("hypervolume", "front_size", "sns") else ("↓", "Lower")))
        for name in METRICS
    ]
