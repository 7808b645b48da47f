"""`mmal list` and `mmal generate`."""

import json
from pathlib import Path
from typing import Annotated, Any, Literal

from typer import Argument, Option

from experiments.cli.options import Json, print_json, print_table

Rows = list[dict[str, Any]]


def _algorithms() -> Rows:
    from mmal_core.algorithms.registry import ALGORITHMS

    return [
        {
            "name": algorithm.name,
            "family": algorithm.family,
            "summary": algorithm.summary,
            "parameters": algorithm.setting({}).model_dump(),
            "ranges": {name: str(dimension) for name, dimension in algorithm.space.items()},
            "paper": dict(algorithm.paper),
            "source": algorithm.source,
            "revision": algorithm.revision,
        }
        for algorithm in ALGORITHMS.values()
    ]


def _objectives() -> Rows:
    from mmal_core.problems.objectives.registry import OBJECTIVES

    return [
        {
            "name": name,
            "summary": item.summary,
            "needs": item.needs,
            "argument": item.argument,
            "revision": item.revision,
        }
        for name, item in OBJECTIVES.items()
    ]


def _instances() -> Rows:
    from mmal_core.instances.bundled import bundled, optima
    from mmal_core.instances.goals import as_goals
    from mmal_core.problems.problem import describe_goals
    from mmal_core.readers.loading import load_instance

    instances = {name: load_instance(path) for name, path in bundled().items()}
    return [
        {
            "name": name,
            "units": instance.size,
            "models": len(instance.models),
            "objectives": describe_goals(as_goals(instance.objectives)) if instance.objectives else "any",
            "optimum": optima().get(name),
            "origin": "generated" if instance.description else "published",
        }
        for name, instance in instances.items()
    ]


def _studies() -> Rows:
    from experiments.studies.catalogue import STUDIES, read_study

    studies = {name: read_study(path) for name, path in STUDIES.items()}
    return [{"name": name, "title": study.title, "paper": study.paper} for name, study in studies.items()]


def _families() -> Rows:
    from mmal_core.instances.generation import FAMILIES

    return [{"name": name, "summary": family.summary} for name, family in FAMILIES.items()]


_KINDS = {
    "algorithms": _algorithms,
    "objectives": _objectives,
    "instances": _instances,
    "studies": _studies,
    "families": _families,
}


def _format_cell(value: Any) -> str:
    if isinstance(value, dict):
        return " ".join(f"{name}={item}" for name, item in value.items() if item is not None)
    return "" if value is None else str(value)


def list_catalogue(
    kind: Annotated[Literal["algorithms", "objectives", "instances", "studies", "families"] | None, Argument()] = None,
    as_json: Json = False,
) -> None:
    """List the algorithms, objectives, bundled instances, studies, or families to generate."""
    listed = {name: rows() for name, rows in _KINDS.items() if kind in (None, name)}
    if as_json:
        print_json(listed[kind] if kind else listed)
        return
    for name, rows in listed.items():
        if kind is None:
            print(f"\n{name.capitalize()}\n")
        if kind is None and name == "instances":
            groups = dict.fromkeys(row["name"].split("/")[0] for row in rows)
            print(f"{len(rows)} in {', '.join(groups)}; `mmal list instances` names them.")
            continue
        json_only = ("ranges", "source", "revision", "paper") if name == "algorithms" else ("revision",)
        headers = [key for key in rows[0] if key not in json_only]
        print_table(headers, [[_format_cell(row[key]) for key in headers] for row in rows])


def generate(
    family: Annotated[str, Argument(help="See `mmal list families`.")],
    out: Annotated[Path | None, Option(metavar="PATH", help="A .json file, or a folder. [default: print it]")] = None,
    seed: Annotated[int, Option(metavar="N")] = 1,
    count: Annotated[int, Option(min=1, max=10_000, metavar="N", help="So many, with seeds from --seed on.")] = 1,
    units: Annotated[int | None, Option(metavar="N")] = None,
    models: Annotated[int | None, Option(metavar="N")] = None,
    demand: Annotated[str | None, Option(metavar="N,N,...", help="Each model's, in place of those two.")] = None,
    stations: Annotated[int | None, Option(metavar="N")] = None,
    parts: Annotated[int, Option(metavar="N")] = 10,
    confidence: Annotated[float | None, Option(metavar="P", help="Of a stochastic family.")] = None,
) -> None:
    """Make seeded instances by a paper's recipe."""
    from mmal_core.common.errors import InputError
    from mmal_core.common.files import write_text
    from mmal_core.common.validation import validate_input
    from mmal_core.instances import generation

    single = out is None or out.suffix.lower() in (".json", ".yaml", ".yml")
    if count > 1 and single:
        raise InputError("--count: needs --out with a folder")
    sizes = {
        "units": units,
        "models": models,
        "demand": demand and demand.split(","),
        "stations": stations,
        "parts": parts,
        "confidence": confidence,
    }
    for number in range(seed, seed + count):
        recipe = validate_input(generation.Recipe, {"family": family, "seed": number} | sizes, "")
        instance = generation.generate(recipe)
        document = instance.model_dump(mode="json", exclude_defaults=True)
        rows = ",\n".join(f"  {json.dumps(model)}" for model in document.pop("models"))
        fields = "".join(f" {json.dumps(key)}: {json.dumps(value)},\n" for key, value in document.items())
        text = f'{{\n{fields} "models": [\n{rows}\n ]\n}}\n'
        if out is None:
            print(text, end="")
            continue
        path = out if single else out / f"{instance.name}.json"
        if path.exists() and path.read_bytes() != text.encode():
            raise InputError(f"{path}: exists already, with other content. Remove it, or choose another --out.")
        write_text(path, text)
        print(path)
