"""campaign.yaml: a campaign with every default filled in. Its paths lead from its folder, so it can be run there."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from experiments.campaign.problems import expand_pattern
from experiments.campaign.program_files import declared_files
from experiments.campaign.spec import (
    AlgorithmSpec,
    CampaignSpec,
    Demands,
    DimensionSpec,
    Generated,
    ScenarioSpec,
)
from experiments.export.output_folder import CAMPAIGN_FILE, CAMPAIGN_HEADER, is_written_by_user
from experiments.export.yaml_text import as_yaml
from mmal_core.common.errors import InputError
from mmal_core.common.files import relative_path, write_text
from mmal_core.common.references import relative_reference
from mmal_core.common.sizes import PerSize
from mmal_core.common.space import Dimension
from mmal_core.common.validation import UnquotedScalar, parse_scalars
from mmal_core.instances.bundled import bundled
from mmal_core.instances.goals import rename_goals
from tuning.ledger.campaign_record import AlgorithmRecord
from tuning.plan import Plan


def _dimension_spec(item: Dimension, per: PerSize | None, **default: Any) -> DimensionSpec:
    keys: dict[str, Any] = (
        default | {"when": item.condition.text if item.condition else item.when} | (per.model_dump() if per else {})
    )
    if item.choices:
        return DimensionSpec(choices=item.choices, ordered=item.ordered, **keys)
    low, high = item.low, item.high
    if item.bounds:
        low, high = (parse_scalars(UnquotedScalar(bound.text)) for bound in item.bounds)
    keys.setdefault("integer", item.integer)
    return DimensionSpec(low=low, high=high, log=item.log, **keys)


def algorithm_spec(record: AlgorithmRecord, identity: Mapping[str, Any], **code: Any) -> AlgorithmSpec:
    """Return the algorithm as a campaign states it. `code` has the keys that lead to its files."""
    defaults = {name: {"default": value} for name, value in record.defaults.items()}
    space = {
        name: _dimension_spec(item, record.per.get(name), **defaults.get(name, {}))
        for name, item in record.space.items()
    }
    values = record.with_sizes(record.default or record.fixed)
    return AlgorithmSpec(
        **code,
        env=identity.get("env", {}),
        cores=identity.get("cores", 1),
        time_limit=identity.get("time_limit"),
        space=space or None,
        forbidden=tuple(rule.text for rule in record.forbidden),
        start=record.start,
        fixed={name: value for name, value in values.items() if name not in record.space},
        tune=bool(record.space),
        deterministic=record.deterministic,
    )


def dump_campaign(spec: CampaignSpec | ScenarioSpec, folder: Path, comment: str = "") -> None:
    document = {key: value for key, value in spec.model_dump(exclude_none=True).items() if value not in ((), {})}
    if isinstance(spec, CampaignSpec):  # most of an algorithm's keys are for other kinds of algorithm
        document |= spec.model_dump(include={"algorithms"}, exclude_defaults=True)
    write_text(folder / CAMPAIGN_FILE, CAMPAIGN_HEADER + comment + as_yaml(document))


def write_campaign(spec: CampaignSpec | ScenarioSpec, plan: Plan, source: Path, folder: Path) -> None:
    """Write the campaign with paths that lead to the user's files. A user's own campaign.yaml is left alone."""
    target = folder / CAMPAIGN_FILE
    if is_written_by_user(target) or (target.exists() and target.samefile(source)):
        return

    def relocate(path: str | Path) -> str:
        return relative_path((source.parent / path).resolve(), folder.resolve())

    if spec.tuning and plan.tuning:
        tuning: dict[str, Any] = {"sampler": relative_reference(folder, plan.tuning.sampler, source.parent)}
        tuning |= {"runs": plan.tuning.runs} if len(plan.tuning.stages) > 1 or plan.tuning.is_design else {}
        spec = spec.model_copy(update={"tuning": spec.tuning.model_copy(update=tuning)})
    if isinstance(spec, ScenarioSpec):
        scenario = Path(spec.scenario)  # if it is a link, its paths lead from where that lies
        dump_campaign(spec.model_copy(update={"scenario": f"{relocate(scenario.parent)}/{scenario.name}"}), folder)
        return

    def files(patterns: Iterable[str]) -> tuple[str, ...]:
        paths = sorted(declared_files(patterns, source.parent.resolve(), "files"))
        return tuple(relative_path(path, folder.resolve()) for path in paths)

    def expand_source(item: str | Generated | Demands) -> list[Any]:
        if isinstance(item, Generated):
            return [item]
        if isinstance(item, Demands):
            return [item.model_copy(update={"file": file}) for file in expand_source(item.file)]
        names = expand_pattern(item, source.parent.absolute())
        return [name if name in bundled() else relocate(name) for name in names]

    def relocate_pattern(pattern: str) -> str:
        """Let a pattern of files lead from the folder. One of names stays as it is."""
        with suppress(InputError):
            if expand_pattern(pattern, source.parent.absolute())[0] not in bundled():
                return relocate(Path(pattern).expanduser())
        return pattern

    instances: dict[str, Any] = {
        key: relocate(path) for key in ("line", "previous") if (path := getattr(spec.instances, key))
    }
    for role in ("train", "test"):
        instances[role] = tuple(each for item in getattr(spec.instances, role) for each in expand_source(item))
    if isinstance(classes := spec.instances.classes, dict):
        instances["classes"] = {name: list(map(relocate_pattern, classes[name])) for name in classes}
    algorithms = {
        label: AlgorithmSpec(results=relocate(item.results)) if item.results else item
        for label, item in spec.algorithms.items()
    }
    for item in plan.algorithms:
        identity, given = item.target.identity, spec.algorithms[item.label]
        if item.family == "program":
            home = relocate(given.folder or ".")
            code = {"command": identity["command"], "folder": home, "files": [*item.target.files]}
        else:
            code = {"use": relative_reference(folder, item.use, source.parent), "files": files(given.files)}
        algorithms[item.label] = algorithm_spec(item.record, identity, **code)
    best = spec.comparison.best_known
    resolved = {
        "objectives": spec.objectives
        and rename_goals(spec.objectives, lambda goal: relative_reference(folder, goal, source.parent)),
        "files": files(spec.files),
        "instances": spec.instances.model_copy(update=instances),
        "algorithms": algorithms,
        "comparison": spec.comparison.model_copy(update={"best_known": best and relocate(best)}),
    }
    dump_campaign(spec.model_copy(update=resolved), folder)
