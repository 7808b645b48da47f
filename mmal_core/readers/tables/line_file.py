"""A line file: an instance file without models, which may also say how a table is read."""

import re
from functools import cached_property
from typing import Annotated, Any, Literal, get_args

from pydantic import AfterValidator, BeforeValidator, Field, field_validator

from mmal_core.common.errors import suggest
from mmal_core.common.limits import COLUMNS
from mmal_core.common.validation import Name, repeated
from mmal_core.instances.instance import Line
from mmal_core.readers.headers import Role, is_date, key_of, meaning
from mmal_core.readers.sheets.cells import trimmed

ROLES = [role for role in get_args(Role) if role != "other"]
ANY_DATE = "<date>"
"""Under `columns`, for the header that changes with the day."""
_NAMED = ("time", "option", "part", "variance", "data")


def _role(text: str) -> str:
    if text.endswith("?") and text[:-1] in ROLES:
        raise ValueError("is a guess. Remove the ? if it is right, or else give another role")
    role, colon, name = (part.strip() for part in text.partition(":"))
    if role.lower() not in ROLES:
        raise ValueError(f"is no role. {suggest(role, ROLES)}")
    if colon and not (name and role.lower() in _NAMED):
        raise ValueError(f"only {', '.join(_NAMED)} take a name, as in time:Weld")
    return role.lower() + colon + name


def _listed(value: Any) -> Any:
    return [] if value is None else [value] if isinstance(value, str | dict) else value


def _skip(value: Any) -> Any:
    if isinstance(value, dict) and len(value) != 1:
        raise ValueError("should be a name, or one header with a text, as in {Status: cancelled}")
    return value if isinstance(value, dict) else {"": value}


Text = Annotated[str, Field(max_length=1000), AfterValidator(trimmed)]
Texts = Annotated[tuple[Text, ...], Field(max_length=COLUMNS), BeforeValidator(_listed)]
Skip = Annotated[dict[str, Text], BeforeValidator(_skip)]
"""A header and the text under it. Without a header, it is the row's name."""


def matches(pattern: str, text: str) -> bool:
    """`*` is any text, and `**` a star."""
    first, *rest = (part.replace("\0", "*") for part in key_of(pattern).replace("**", "\0").split("*"))
    if not rest:
        return first == key_of(text)
    middle = "".join(f"(?>.*?{re.escape(part)})" for part in rest[:-1])
    return bool(re.fullmatch(f"{re.escape(first)}{middle}.*{re.escape(rest[-1])}", key_of(text)))


class LineFile(Line):
    columns: Annotated[dict[str, Annotated[str, AfterValidator(_role)]], Field(max_length=4 * COLUMNS)] | None = None
    skip_rows: Annotated[tuple[Skip, ...], Field(max_length=COLUMNS), BeforeValidator(_listed)] = ()
    keep_rows: Texts = ()
    zero: Texts = ()
    decimal: Literal[".", ","] | None = None
    hidden: Literal["skip", "read"] | None = None
    models_in: Literal["rows", "columns"] | None = None
    sheets: Annotated[tuple[Name, ...], Field(max_length=100), BeforeValidator(_listed)] = ()

    @field_validator("columns")
    @classmethod
    def _once_each(cls, columns: dict[str, str] | None) -> dict[str, str] | None:
        if twice := repeated(map(key_of, columns or ())):
            raise ValueError(f"{twice!r} is given twice")
        return columns

    @cached_property
    def _roles(self) -> dict[str, str]:
        return {key_of(trimmed(header)): role for header, role in (self.columns or {}).items()}

    def role_of(self, header: str) -> tuple[Role, str] | None:
        """With the name of its station, rule or part."""
        given = self._roles.get(key_of(header)) or (self._roles.get(ANY_DATE) if is_date(header) else None)
        if given is None:
            return None
        role, _, name = given.partition(":")
        by_header, bare = meaning(header)
        return role, name or (bare if role == by_header and role in _NAMED else header)  # type: ignore[return-value]

    @property
    def keys(self) -> list[str]:
        """Words by which the header is known."""
        return [header for header, role in (self.columns or {}).items() if role in ("model", "order")]

    def lists_the_table(self, headers: list[str]) -> bool:
        """As a drafted one does, and one that settles a few doubts does not."""
        roles = [given[0] for header in headers if (given := self.role_of(header))]
        return 2 * len(roles) > len(headers) and "time" in roles and not {"model", "order"}.isdisjoint(roles)

    def of_the_instance(self) -> dict[str, Any]:
        return self.model_dump(include={*Line.model_fields})
