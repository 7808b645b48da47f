"""Runs studies: their campaigns on one Ray, and then their analysis."""

import logging
import runpy
import shutil
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from experiments.campaign.planning import plan_campaign
from experiments.campaign.spec import CampaignSpec, parse_campaign
from experiments.export.output_folder import check_for_store, check_for_study
from experiments.report.page import Page
from experiments.running.runner import CampaignRunner, Cluster, ProgressDisplay, campaign_runner, check_any_ended
from experiments.studies.catalogue import STUDIES, StudySpec, read_study
from experiments.studies.claims import Claim
from experiments.studies.kit import Evidence
from mmal_core.common.errors import InputError, unknown_name_error
from mmal_core.readers.documents import read_document
from tuning.plan import Plan


@dataclass(frozen=True)
class Study:
    folder: Path
    spec: StudySpec
    campaigns: dict[str, tuple[CampaignSpec, Plan, Path]]

    @property
    def plans(self) -> list[Plan]:
        return [plan for _, plan, _ in self.campaigns.values()]


def find_studies(name: str) -> list[Path]:
    if name == "all":
        return list(STUDIES.values())
    if Path(name, "study.yaml").is_file():
        return [Path(name).resolve()]
    if name not in STUDIES:
        raise unknown_name_error("study", name, [*STUDIES, "all"])
    return [STUDIES[name]]


def copy_study(name: str, target: Path) -> Path:
    folder, *others = find_studies(name)
    if others:
        raise InputError("--copy: takes one study")
    if target.exists():
        raise InputError(f"{target}: exists already. Choose a new folder.")
    ignored = shutil.ignore_patterns("__pycache__", "__init__.py")
    shutil.copytree(folder, target, ignore=ignored, copy_function=shutil.copyfile)
    for path in [target, *target.rglob("*/")]:  # an install may be read-only
        path.chmod(path.stat().st_mode | 0o200)
    return target


def _deep_merge(document: Any, changes: Any) -> Any:
    if not isinstance(document, dict) or not isinstance(changes, dict):
        return changes
    return document | {key: _deep_merge(document.get(key), value) for key, value in changes.items()}


def _plan_study(folder: Path, quick: bool) -> Study:
    spec, campaigns = read_study(folder), {}
    for name in spec.campaigns:
        path = folder / f"{name}.yaml"
        document = _deep_merge(read_document(path), spec.quick.get(name, {}) if quick else {})
        campaign = parse_campaign(document, path).model_copy(update={"name": f"{folder.name}/{name}"})
        campaigns[name] = campaign, plan_campaign(campaign, path), path
    return Study(folder, spec, campaigns)


def _run_study(study: Study, runner: CampaignRunner, out: Path, quick: bool) -> list[Claim]:
    results = {}
    for name, (campaign, plan, path) in study.campaigns.items():
        logging.getLogger("mmal").info("Running %s.", campaign.name)
        results[name] = runner.run(campaign, plan, path, out / name)[0]
        check_any_ended(results[name])
    page = Page(out, study.spec.title, f"After {study.spec.paper}. All figures are ours unless marked as published.")
    if quick:
        page.text("This is the quick form: its budgets and seeds are too small for its verdicts to count.", "warning")
    analyse = runpy.run_path(str(study.folder / "analysis.py"))["analyse"]
    claims: list[Claim] = analyse(Evidence(study.folder, results), page)
    page.section("Claims")
    page.table("claims", "The paper's claims, judged by the runs above.", pd.DataFrame(map(asdict, claims)))
    page.write()
    for name in study.campaigns:
        runner.tracker.complete(out / name)
    return claims


def plan_studies(folders: list[Path], out: Path, quick: bool) -> list[Study]:
    """Check the studies, and the folder for their results."""
    studies = [_plan_study(folder, quick) for folder in folders]
    check_for_store(out)
    for study in studies:
        check_for_study(out / study.folder.name, list(study.campaigns))
    return studies


def run_studies(
    folders: list[Path], out: Path, quick: bool, cluster: Cluster, display: ProgressDisplay
) -> dict[str, list[Claim]]:
    studies = plan_studies(folders, out, quick)
    name, plans = ", ".join(folder.name for folder in folders), [plan for study in studies for plan in study.plans]
    with campaign_runner(out, name, plans, cluster, display) as runner:
        verdicts = {study.folder.name: _run_study(study, runner, out / study.folder.name, quick) for study in studies}
        runner.pool.close()
        runner.finish_logging()
    return verdicts
