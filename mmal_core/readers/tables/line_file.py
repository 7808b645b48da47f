"""A line file: an instance file without models, which may also say how a table is read."""

import re
from functools import cached_property
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import AfterValidator, BeforeValidator, Field, field_validator

from mmal_core.common.errors import did_you_mean
from mmal_core.common.limits import COLUMNS
from mmal_core.common.validation import Name, first_duplicate
from mmal_core.instances.instance import Line
from mmal_core.readers.sheets.cells import trim
from mmal_core.readers.tables.headers import NAMED_ROLES, find_alias, is_date, name_key, split_prefix

ROLES = ("model", "order", "demand", *NAMED_ROLES, "bypass", "earliest", "latest", "station", "note")
ANY_DATE = "<date>"
"""Under `columns`, this stands for the header that changes with the day."""


class Role(NamedTuple):
    kind: str
    name: str = ""
    """The station, rule, part or datum that the column is about."""
    reason: str = ""
    """The reason for leaving out a note."""


def _check_role(text: str) -> str:
    if text.endswith("?") and text[:-1].partition(":")[0] in ROLES:
        raise ValueError("is a guess. Remove the ? if it is right, or else give another role")
    role, colon, name = (part.strip() for part in text.partition(":"))
    if role.lower() not in ROLES:
        raise ValueError(f"is no role. {did_you_mean(role, ROLES)}")
    if colon and not (name and role.lower() in NAMED_ROLES):
        raise ValueError(f"only {', '.join(NAMED_ROLES)} take a name, as in time:Weld")
    return role.lower() + colon + name


def _as_list(value: Any) -> Any:
    if value is None:
        return []
    return [value] if isinstance(value, str | dict) else value


def _as_row_pattern(value: Any) -> Any:
    if isinstance(value, dict) and len(value) != 1:
        raise ValueError("should be a name, or one header with a text, as in {Status: cancelled}")
    return value if isinstance(value, dict) else {"": value}


Text = Annotated[str, Field(max_length=1000), AfterValidator(trim)]
Texts = Annotated[tuple[Text, ...], Field(max_length=4 * COLUMNS), BeforeValidator(_as_list)]
RowPattern = Annotated[dict[str, Text], BeforeValidator(_as_row_pattern)]
"""A header and the text under it. The header "" stands for the row's name."""
RowPatterns = Annotated[tuple[RowPattern, ...], Field(max_length=COLUMNS), BeforeValidator(_as_list)]


def matches(pattern: str, text: str) -> bool:
    """Return whether the text fits the pattern, in which `*` is any text and `**` is a star."""
    first, *rest = (part.replace("\0", "*") for part in name_key(pattern).replace("**", "\0").split("*"))
    if not rest:
        return first == name_key(text)
    middle = "".join(f"(?>.*?{re.escape(part)})" for part in rest[:-1])
    return bool(re.fullmatch(f"{re.escape(first)}{middle}.*{re.escape(rest[-1])}", name_key(text)))


def patterns_under(patterns: tuple[dict[str, str], ...], header: str) -> list[str]:
    return [text for pattern in patterns for under, text in pattern.items() if name_key(under) == name_key(header)]


class LineFile(Line):
    sheets: Annotated[tuple[Name, ...], Field(max_length=100), BeforeValidator(_as_list)] = ()
    header: Texts = ()
    models_in: Literal["rows", "columns"] | None = None
    columns: Annotated[dict[str, Annotated[str, AfterValidator(_check_role)]], Field(max_length=4 * COLUMNS)] | None = (
        None
    )
    skip_rows: RowPatterns = ()
    keep_rows: RowPatterns = ()
    zero: Texts = ()
    decimal: Literal[".", ","] | None = None
    hidden: Literal["skip", "read"] | None = None

    @field_validator("columns")
    @classmethod
    def _check_unique(cls, columns: dict[str, str] | None) -> dict[str, str] | None:
        if twice := first_duplicate(map(name_key, columns or ())):
            raise ValueError(f"{twice!r} is given twice")
        return columns

    @cached_property
    def _roles(self) -> dict[str, str]:
        return {name_key(trim(header)): role for header, role in (self.columns or {}).items()}

    def listed_role(self, header: str) -> Role | None:
        """Return the role that `columns` gives the header."""
        listed = self._roles.get(name_key(header)) or (self._roles.get(ANY_DATE) if is_date(header) else None)
        if listed is None:
            return None
        kind, _, name = listed.partition(":")
        prefix, bare = split_prefix(header) or ("", "")
        return Role(kind, name or (bare if prefix == kind else header), "by the line file")

    def stated_role(self, header: str) -> Role | None:
        """Return the role that `columns` or a prefix gives the header."""
        if role := self.listed_role(header):
            return role
        return Role(*prefixed, "by its header") if (prefixed := split_prefix(header)) else None

    def kind_of(self, header: str) -> str:
        """Return the header's stated role, or else its list in aliases.yaml, or else ""."""
        role = self.stated_role(header)
        return role.kind if role else find_alias(header)[0]

    @property
    def lists_all_columns(self) -> bool:
        """This is false if `columns` only translates or leaves out a few headers, and describes no whole table."""
        kinds = {role.partition(":")[0] for role in self._roles.values()}
        return bool(kinds & {"model", "order"}) and bool(kinds - {"model", "order", "demand", "note"})
