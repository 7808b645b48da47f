"""`mmal init`, `mmal run` and `mmal study`."""

import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option

from experiments.cli.irace_options import with_irace_options
from experiments.cli.options import (
    COMMAND_ENVIRONMENT,
    INTERRUPTED,
    Address,
    ArtifactRoot,
    CycleTime,
    Json,
    LineFile,
    ObjectiveList,
    TrackingUri,
    Workers,
    parse_objectives,
)

if TYPE_CHECKING:
    from experiments.campaign.spec import CampaignSpec, ScenarioSpec
    from tuning.plan import Plan

STUDIES_FOLDER = Path("results/studies")
Out = Annotated[Path | None, Option(metavar="DIR", help="Where the results go. [default: results/NAME]")]


@contextmanager
def _resumable(folder: Path) -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt:
        print(
            f"\nStopped. The finished runs are kept in {folder}; run the same command again to go on.", file=sys.stderr
        )
        raise Exit(INTERRUPTED) from None


def init(
    files: Annotated[
        list[str] | None, Argument(help="Instance files, folders or patterns. [default: those here]")
    ] = None,
    objective: ObjectiveList = None,
    cycle_time: CycleTime = None,
    line: LineFile = None,
    out: Annotated[Path, Option(metavar="FILE")] = Path("campaign.yaml"),
) -> None:
    """Write a commented campaign for your files."""
    import shlex

    from experiments.campaign.template import draft_campaign, instance_files
    from mmal_core.common.errors import InputError
    from mmal_core.common.files import write_text

    if out.exists():
        raise InputError(f"{out}: exists already. Remove it, or choose another name with --out.")
    sources = instance_files(files or [], line)
    write_text(out, draft_campaign(out, sources, parse_objectives(objective), line, cycle_time))
    print(f"Wrote {out} for {len(sources)} instances. Next: mmal run {shlex.quote(str(out))} --dry-run")


def load_campaign(
    reference: str | None, out: Path | None, irace: Mapping[str, str | None], remote: bool
) -> "tuple[CampaignSpec | ScenarioSpec, Plan, Path, Path]":
    """Check a campaign or a scenario. Return it with its plan, its file and the folder for its results."""
    from experiments.campaign.planning import plan_campaign
    from experiments.campaign.spec import ScenarioSpec, find_campaign, read_spec
    from experiments.export.output_folder import check_for_campaign
    from experiments.scenario.planning import add_irace_options, plan_scenario
    from mmal_core.common.files import default_folder

    given = {key: value for key, value in irace.items() if value is not None}
    named = given.pop("scenarioFile", reference)
    path = find_campaign(named or ("scenario.txt" if given else "demo"))
    spec = add_irace_options(read_spec(path), path, given) if given else read_spec(path)
    plan = plan_scenario(spec, path, remote) if isinstance(spec, ScenarioSpec) else plan_campaign(spec, path)
    folder = out or default_folder(spec.name)
    check_for_campaign(folder)
    return spec, plan, path, folder


@with_irace_options
def run(
    campaign: Annotated[
        str | None,
        Argument(metavar="[CAMPAIGN]", help="A campaign file, an irace scenario, or a bundled name. [default: demo]"),
    ] = None,
    out: Out = None,
    workers: Workers = None,
    address: Address = None,
    tracking_uri: TrackingUri = None,
    artifact_root: ArtifactRoot = None,
    dry_run: Annotated[bool, Option("--dry-run", help="Check the campaign, and estimate runs and time.")] = False,
    as_json: Json = False,
    **irace: str | None,
) -> None:
    """Tune and compare algorithms. Running it again goes on where it stopped.

    A scenario also takes irace's options, such as --target-runner and --max-experiments.
    """
    from experiments.cli.campaign_output import print_outcome, reading_options
    from experiments.cli.dry_run import print_estimate
    from experiments.cli.progress import progress_display
    from experiments.running.change_notices import forecast
    from experiments.running.runner import Cluster, campaign_runner, check_any_ended
    from mmal_core.common.environment import set_base_environment

    set_base_environment(COMMAND_ENVIRONMENT)
    spec, plan, path, folder = load_campaign(campaign, out, irace, remote=bool(address))
    if dry_run:
        print_estimate(plan, forecast(plan, folder), workers, as_json)
        return
    cluster = Cluster(address, workers, tracking_uri, artifact_root)
    with _resumable(folder), campaign_runner(folder, plan.name, [plan], cluster, progress_display) as runner:
        results, status = runner.run(spec, plan, path, folder)
        runner.pool.close()
        from experiments.report.campaign_report import write_report

        write_report(results)
        runner.tracker.complete(folder)
        logged = runner.finish_logging()
        server = runner.tracker.address if tracking_uri else None
        print_outcome(results, status, logged, server, reading_options(spec, path), as_json)
        runner.recorder.finish()
        check_any_ended(results)


def study(
    name: Annotated[str, Argument(metavar="NAME|all|DIR", help="See `mmal list studies`; or the folder of a copy.")],
    out: Annotated[Path, Option(metavar="DIR", help="Each study gets a folder in it.")] = STUDIES_FOLDER,
    quick: Annotated[bool, Option("--quick", help="Small budgets and few seeds: a test, not evidence.")] = False,
    copy: Annotated[Path | None, Option(metavar="DIR", help="Copy the study there, as the start of your own.")] = None,
    workers: Workers = None,
    address: Address = None,
    tracking_uri: TrackingUri = None,
    artifact_root: ArtifactRoot = None,
    as_json: Json = False,
) -> None:
    """Rerun a paper's experiments, and check its claims."""
    from experiments.cli.campaign_output import print_verdicts
    from experiments.cli.progress import progress_display
    from experiments.running.runner import Cluster
    from experiments.studies.running import copy_study, find_studies, run_studies
    from mmal_core.common.environment import set_base_environment

    set_base_environment(COMMAND_ENVIRONMENT)
    if copy:
        print(f"Copied. Edit its files, and run it with: mmal study {copy_study(name, copy)}")
        return
    cluster = Cluster(address, workers, tracking_uri, artifact_root)
    with _resumable(out):
        verdicts = run_studies(find_studies(name), out, quick, cluster, progress_display)
    print_verdicts(verdicts, out, as_json)
