"""`mmal submit` and `mmal status`."""

import logging
import shlex
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option

from experiments.cli.campaigns import Out, load_campaign
from experiments.cli.irace_options import with_irace_options
from experiments.cli.options import (
    COMMAND_ENVIRONMENT,
    INTERRUPTED,
    ArtifactRoot,
    Folder,
    Json,
    TrackingUri,
    Workers,
    print_json,
)

if TYPE_CHECKING:
    from tuning.storage.progress_file import CampaignProgress

    Checked = tuple[list[str], Path, CampaignProgress]
    """These are the command to run, its folder, and what it will find there."""


def _check_campaign(reference: str | None, out: Path | None, irace: Mapping[str, str | None]) -> "Checked":
    from experiments.running.change_notices import forecast
    from experiments.scenario.keys import COMMAND_OPTIONS
    from tuning.storage.progress_file import CampaignProgress

    _, plan, _, folder = load_campaign(reference, out, irace, remote=True)
    for warning in plan.warnings:
        logging.getLogger("mmal").warning(warning)
    done = max(0, plan.total_runs - forecast(plan, folder).new_runs)
    options = [f"{COMMAND_OPTIONS[key][0]}={value}" for key, value in irace.items() if value is not None]
    command = ["run", *options, *filter(None, [reference])]
    return command, folder, CampaignProgress(name=plan.name, done=done, total=plan.total_runs)


def _check_study(name: str, out: Path | None, quick: bool) -> "Checked":
    from experiments.cli.campaigns import STUDIES_FOLDER
    from experiments.studies.running import find_studies, plan_studies
    from tuning.storage.progress_file import CampaignProgress

    studies = plan_studies(find_studies(name), folder := out or STUDIES_FOLDER, quick)
    total = sum(plan.total_runs for study in studies for plan in study.plans)
    command = ["study", *(["--quick"] if quick else []), name]
    return command, folder, CampaignProgress(name=Path(name).resolve().name, total=total)


def _names_only_a_study(name: str) -> bool:
    from experiments.campaign.spec import BUNDLED
    from experiments.studies.catalogue import STUDIES

    is_bundled_study = name in (*STUDIES, "all") and name not in BUNDLED and not Path(name).is_file()
    return is_bundled_study or Path(name, "study.yaml").is_file()


def _wait(folder: Path, job: str) -> None:
    from experiments.cli.status_output import watch

    try:
        found = watch(folder, sys.stderr)
    except KeyboardInterrupt:
        print(f"\nThe job goes on. End it with: scancel {job}", file=sys.stderr)
        raise Exit(INTERRUPTED) from None
    raise Exit(0 if found.state == "finished" and not found.message else 1)


@with_irace_options
def submit(
    words: Annotated[
        list[str] | None,
        Argument(metavar="CAMPAIGN [-- SBATCH OPTIONS]", help="What `mmal run` or `mmal study` takes."),
    ] = None,
    out: Out = None,
    nodes: Annotated[int, Option(min=1, metavar="N", help="Whole nodes, unless sbatch's options ask for cores.")] = 1,
    time: Annotated[
        str | None, Option(metavar="LIMIT", help="Of one job, such as 4:00:00. [default: the partition's]")
    ] = None,
    study: Annotated[bool, Option("--study", help="The name is a study's, even if a campaign has it too.")] = False,
    quick: Annotated[bool, Option("--quick", help="A study's quick form.")] = False,
    workers: Workers = None,
    tracking_uri: TrackingUri = None,
    artifact_root: ArtifactRoot = None,
    wait: Annotated[bool, Option("--wait", help="Return when the campaign has ended.")] = False,
    dry_run: Annotated[bool, Option("--dry-run", help="Check the campaign, and print the batch script.")] = False,
    **irace: str | None,
) -> None:
    """Check a campaign, a scenario or a study, and queue it on Slurm until it is done."""
    from experiments.slurm.script import batch_script, log_file
    from experiments.slurm.state import NEVER_STARTS, campaign_state
    from experiments.slurm.submission import submit_script
    from mmal_core.common.environment import set_base_environment
    from mmal_core.common.errors import InputError
    from tuning.tracking.destination import check_destination, without_secrets

    set_base_environment(COMMAND_ENVIRONMENT)
    options = list(words or [])
    name = options.pop(0) if options and not options[0].startswith("-") else None
    has_irace_options = any(value is not None for value in irace.values())
    if name is None and not has_irace_options:
        raise InputError("name a campaign, a scenario or a study")
    study = name is not None and (study or _names_only_a_study(name))
    if study and has_irace_options:
        raise InputError("irace's options are for a scenario")
    if quick and not study:
        raise InputError("--quick: is for a study. Add --study if this names one.")
    check_destination(tracking_uri, artifact_root)
    if tracking_uri and without_secrets(tracking_uri, tracking_uri) != tracking_uri:
        raise InputError(
            "--tracking-uri: has credentials or a query, which Slurm would keep with the script. Put credentials in "
            "variables, such as MLFLOW_TRACKING_USERNAME and MLFLOW_TRACKING_PASSWORD, or PGUSER and PGPASSWORD."
        )
    command, folder, forecast = _check_study(name, out, quick) if study and name else _check_campaign(name, out, irace)
    given = {"workers": workers, "tracking-uri": tracking_uri, "artifact-root": artifact_root}
    command += [f"--{option}={value}" for option, value in given.items() if value is not None]
    script = batch_script(forecast.name, command, folder, nodes, time, options)
    if dry_run:
        print(script, end="")
        return
    job = submit_script(script, folder, forecast).id
    print(f"{forecast.name} is queued as job {job}.\nWatch: mmal status {shlex.quote(str(folder))} --watch")
    print(f"Log:   {log_file(folder, job)}\nEnd:   scancel {job}")
    if NEVER_STARTS in (message := campaign_state(folder).message):
        logging.getLogger("mmal").warning("%s", message)
    if wait:
        _wait(folder, job)


def status(
    folder: Folder,
    watch: Annotated[bool, Option("--watch", help="Go on until the campaign has ended.")] = False,
    as_json: Json = False,
) -> None:
    """Show how far a campaign is, from any host that sees its folder."""
    from experiments.cli import status_output as output
    from experiments.slurm.state import campaign_state

    try:
        if as_json:
            for found in output.changes(folder) if watch else [campaign_state(folder)]:
                print_json(output.as_json(found))
        elif watch:
            output.watch(folder, sys.stdout)
        else:
            print(output.as_text(campaign_state(folder)))
    except KeyboardInterrupt:
        raise Exit(INTERRUPTED) from None
