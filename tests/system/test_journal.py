"""The example of a journal's protocol, on real Ray and MLflow, and its tables in LaTeX."""

import os
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
import yaml

from tests.cli import invoke, invoke_json
from tests.support import ROOT, environment, mlflow_runs

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def journal(tmp_path_factory):
    out = tmp_path_factory.mktemp("journal")
    path = f"{Path(sys.executable).parent}:{os.environ['PATH']}"
    command = ["sh", ROOT / "examples" / "journal" / "run.sh", out]
    done = subprocess.run(command, env=environment(PATH=path), capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    assert "For sa, a setting for each class" in done.stdout
    return out


def test_the_table_of_classes_follows_from_the_runs_and_has_the_best_in_bold(journal):
    runs, tables = pd.read_csv(journal / "tuner" / "runs.csv"), journal / "tuner" / "report" / "tables"
    table = pd.read_csv(tables / "classes.csv", index_col="class").drop(columns="instances")
    assert list(table.index) == ["30x20", "30x40", "60x20", "60x40", "all"]
    means = runs.query("algorithm == 'ga'").groupby("class")["deviation"].mean()
    assert table["ga"][means.index].tolist() == pytest.approx(means.tolist())
    rows = (tables / "classes.tex").read_text().splitlines()[4:-2]
    bold = [[cell.startswith(r"\textbf{") for cell in row.split(" & ")[2:]] for row in rows]
    assert bold == table.eq(table.min(axis=1), axis=0).to_numpy().tolist()


def test_the_design_has_its_tables_and_figures(journal):
    report = journal / "taguchi" / "report"
    effects = pd.read_csv(report / "tables" / "effects.csv")
    assert (list(effects), len(effects)) == (["algorithm", "parameter", "level", "mean", "signal_to_noise"], 12)
    assert list(pd.read_csv(report / "tables" / "anova.csv")["df"]) == [2, 2, 2, 2, 7, 200, 215]
    assert {"main-effects-1.pdf", "signal-to-noise-1.pdf"} < {path.name for path in (report / "figures").iterdir()}


def test_solve_takes_the_setting_of_the_nearest_class(journal, tmp_path):
    tuned = journal / "tuner" / "tuned.yaml"
    invoke("generate", "delay", "--units", 70, "--stations", 22, "--out", day := tmp_path / "day.json")
    found = invoke_json("solve", day, "--params", tuned, "--evaluations", 100, "--param", "span=0.5")["params"]
    expected = yaml.safe_load(tuned.read_text())["sa"]["per_class"]["60x20"]["params"] | {"span": 0.5}
    assert all(found[name] == expected[name] for name in ("cooling_rate", "initial_acceptance", "move", "span"))


def test_mlflow_has_the_classes_and_the_published_contestant(journal):
    runs = [run.data.tags for run in mlflow_runs(f"sqlite:///{journal}/tuner/mlflow.db")]
    for phase in ("comparison", "tuning"):
        assert {tags.get("class") for tags in runs if tags["phase"] == phase} >= {"30x20", "30x40", "60x20", "60x40"}
    assert {tags["setting"] for tags in runs if tags["phase"] == "contestant"} >= {"per_class", "published"}


def test_compare_takes_an_archive_and_an_edition_and_replaces_only_its_own_files(journal, tmp_path):
    sources = [journal / "study.zip", f"{journal}/taguchi@1"]
    invoke("compare", *sources, "--out", tmp_path, "--control", "ga")
    assert (tmp_path / "runs.csv").read_text() == (journal / "compared" / "runs.csv").read_text()
    pairs = pd.read_csv(tmp_path / "report" / "tables" / "pairs.csv")
    assert pairs[["ahead", "behind"]].eq("ga").any(axis=1).all()
    assert "would be replaced" in invoke("compare", *sources, "--out", journal / "tuner", code=2).stderr


def test_every_table_compiles_with_latex(journal, tmp_path):
    tables = sorted(journal.glob("*/report/tables/*.tex"))
    assert {"classes", "class-pairs", "effects", "anova", "confirmation", "new-best"} < {path.stem for path in tables}
    body = "".join(f"\\input{{{path}}}\\newpage\n" for path in tables)
    document = rf"\documentclass{{article}}\usepackage{{booktabs}}\begin{{document}}{body}\end{{document}}"
    (tmp_path / "paper.tex").write_text(document)
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "-no-shell-escape", "paper.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout[-2000:]
    assert (tmp_path / "paper.pdf").stat().st_size > 10_000
