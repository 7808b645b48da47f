"""A campaign's classes of instances, by their sizes or by patterns."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from fnmatch import fnmatchcase
from pathlib import Path, PurePath

from experiments.campaign.problems import LoadedProblem, expand_pattern, source_identity
from mmal_core.common.errors import InputError, format_names
from tuning.ledger.campaign_record import ClassesRecord

_MAX_NAMES = 10


def _by_sizes(by: tuple[str, ...], train: Sequence[LoadedProblem], test: Sequence[LoadedProblem]) -> ClassesRecord:
    def counts(item: LoadedProblem) -> tuple[int, ...]:
        return tuple(item.problem.sizes[name] for name in by)

    names = {found: "x".join(map(str, found)) for found in sorted(set(map(counts, [*train, *test])))}
    in_train, in_test = ({item.problem.name: names[counts(item)] for item in role} for role in (train, test))
    return ClassesRecord(names=tuple(names.values()), train=in_train, test=in_test, by=by)


def _members(pattern: str, by_source: Mapping[str, list[LoadedProblem]], base: Path) -> list[LoadedProblem]:
    """Return the instances whose file or bundled name matches, or else those whose own name does."""
    with suppress(InputError):
        sources = map(source_identity, expand_pattern(pattern, base))
        if found := [item for source in sources for item in by_source.get(source, ())]:
            return found
    return [item for items in by_source.values() for item in items if fnmatchcase(item.problem.instance.name, pattern)]


def _portable(pattern: str) -> str:
    """Return the end of a pattern, which fits a new instance in any folder."""
    path = PurePath(pattern)
    parts = path.parts[1:][-2:] if path.is_absolute() else path.parts
    return "/".join(part for part in parts if part not in ("..", "~")) or "*"


def _by_patterns(
    patterns: Mapping[str, Sequence[str]], train: Sequence[LoadedProblem], test: Sequence[LoadedProblem], base: Path
) -> ClassesRecord:
    loaded, classes = [*train, *test], dict[LoadedProblem, str]()
    by_source: dict[str, list[LoadedProblem]] = {}
    for item in loaded:
        by_source.setdefault(item.source, []).append(item)
    for name, own in patterns.items():
        members = [item for pattern in own for item in _members(pattern, by_source, base)]
        if not members:
            raise InputError(f"{name}: matches no file and no name among the campaign's instances")
        for item in members:
            if (other := classes.setdefault(item, name)) != name:
                raise InputError(f"{item.problem.name} is in both {other} and {name}")
    if left := [item.problem.name for item in loaded if item not in classes]:
        raise InputError(f"every instance needs a class, and these have none: {format_names(left, _MAX_NAMES)}")
    in_train, in_test = ({item.problem.name: classes[item] for item in role} for role in (train, test))
    portable = {name: tuple(dict.fromkeys(map(_portable, own))) for name, own in patterns.items()}
    return ClassesRecord(names=tuple(patterns), train=in_train, test=in_test, patterns=portable)


def assign_classes(
    classes: tuple[str, ...] | Mapping[str, Sequence[str]],
    train: Sequence[LoadedProblem],
    test: Sequence[LoadedProblem],
    base: Path,
) -> ClassesRecord:
    return _by_sizes(classes, train, test) if isinstance(classes, tuple) else _by_patterns(classes, train, test, base)
