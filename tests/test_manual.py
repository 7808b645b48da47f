"""The manual's links lead somewhere, and its first examples give what it shows."""

import csv
import itertools
import re
import shlex
import shutil
import subprocess

import pytest

from tests.cli import invoke_json
from tests.support import MMAL, ROOT, blocks

PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").glob("*.md"))]


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)", re.sub(r"(?s)```.*?```", "", page.read_text()))
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_to_a_file_and_a_heading(page):
    for target, anchor in re.findall(
        r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", re.sub(r"(?s)```.*?```", "", page.read_text())
    ):
        path = page.parent / target if target else page
        assert path.exists(), target
        assert not anchor or anchor in anchors(path), f"{target}#{anchor}"
    assert page.name == "README.md" or f"({page.relative_to(ROOT)})" in PAGES[0].read_text()


@pytest.mark.slow
def test_the_commands_on_sheets_and_plans_give_what_the_pages_show(tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    output = ""
    for line in "".join([*blocks("sheets.md", "sh"), blocks("plans.md", "sh")[0]]).splitlines():
        quick = " --evaluations 1e6" if line.startswith("mmal solve") else ""
        command = re.sub("^mmal", shlex.join(MMAL), line) + quick
        output += subprocess.run(command, shell=True, cwd=tmp_path, capture_output=True, text=True, check=True).stderr
    assert blocks("sheets.md", "text")[0] in output
    assert (tmp_path / "my-line.yaml").read_text().endswith(blocks("sheets.md", "yaml")[0].replace("demand?", "demand"))
    assert (tmp_path / "plan.csv").read_text().startswith(blocks("plans.md", "csv")[0])


@pytest.mark.slow
def test_the_objective_of_the_manual_runs_with_its_change_and_its_algorithm(tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    objective, change, algorithm = blocks("own-code.md", "python")
    (tmp_path / "wear.py").write_text(objective + change)
    (tmp_path / "mine.py").write_text(algorithm)
    words = shlex.split(next(block for block in blocks("own-code.md", "sh") if "wear=2" in block))[1:]
    found = invoke_json(*words, "--algorithm", "mine.py:search", "--evaluations", "2000", cwd=tmp_path)["solutions"][0]
    heat = {row["model"]: float(row["data:heat"]) for row in csv.DictReader((ROOT / words[1]).read_text().splitlines())}
    wear = sum(heat[one] * heat[other] for one, other in itertools.pairwise(found["sequence"]))
    assert found["objectives"]["wear"] == pytest.approx(wear)
