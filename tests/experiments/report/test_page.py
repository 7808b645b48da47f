import pandas as pd

from experiments.report.page import Page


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
