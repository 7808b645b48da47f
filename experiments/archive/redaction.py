"""Keeps credentials, and the paths of the author's machine, out of an archive."""

import os
import re
from collections.abc import Collection, Iterator, Mapping
from functools import lru_cache
from pathlib import Path
from typing import Any

from mmal_core.common.errors import InputError
from mmal_core.common.values import needs_quotes
from tuning.ledger.editions import Edition
from tuning.targets.variables import WITHHELD

_SECRET_WORDS = r"token|secret|passw(?:or)?d|passphrase|credential|(?:api|access|private|licen[cs]e)[_-]?key"
_SECRET_NAME = re.compile(_SECRET_WORDS, re.IGNORECASE)
_SECRET_VARIABLE = re.compile(rf"{_SECRET_WORDS}|(?:^|_)(?:KEY|PASS|PIN)$", re.IGNORECASE)
_SECRET_OPTION = re.compile(rf"(?:{_SECRET_WORDS})[= ]([^\s{{}}]+)", re.IGNORECASE)
_PASSWORD_IN_URL = r"(?<=://)[^/\s:@]+:[^/\s@]+@"
_SECRET_IN_FILE = re.compile(
    rf"""BEGIN [A-Z ]*PRIVATE KEY|{_PASSWORD_IN_URL}|(?:{_SECRET_WORDS})["']? *[=:] *["'][^"'\s]{{8,}}["']""".encode(),
    re.IGNORECASE,
)
_SECRET_FILE = re.compile(rf"\.env\b.*|\.netrc|\.pgpass|id_rsa|id_ed25519|.*\b(?:{_SECRET_WORDS})s?\b.*", re.IGNORECASE)
_MIN_SECRET, _MIN_OTHER_VALUE = 8, 12  # characters; a shorter text may well be an ordinary word
_FOLDERS = re.compile(r"""(?<![\w./~*})\]])~?(?:/[^/\s"'`,;:]+)+/(?=[^/\s])|(?:\.\./)+(?:[^/\s]+/)*(?=[^/\s]+\.py:)""")
_SYSTEM_FOLDERS = ("/usr/", "/bin/", "/sbin/", "/lib/", "/etc/", "/dev/", "/proc/")
_USUAL_ROOTS = ("home", "Users", "users", "scratch", "work", "data")  # the campaign may have run on another machine


def is_private_path(path: str) -> bool:
    root = path.split("/")[1]
    return not path.startswith(_SYSTEM_FOLDERS) and (path[0] != "/" or root in _USUAL_ROOTS or Path("/", root).is_dir())


def _is_plain_number(variable: str, value: str) -> bool:
    """Tell whether a variable holds a count or the like. Four digits in a row may be a code."""
    return needs_quotes(value) and not re.search(r"\d{4}", value) and not _SECRET_VARIABLE.search(variable)


def _stated_secrets(edition: Edition) -> Iterator[str]:
    """Yield the values that the campaign gives to parameters and options with names such as `token`."""
    for algorithm in edition.campaign.algorithms.values():
        values = (algorithm.default or {}) | algorithm.fixed
        yield from (value for name, value in values.items() if isinstance(value, str) and _SECRET_NAME.search(name))
        yield from _SECRET_OPTION.findall(
            " ".join(edition.jobs.target(algorithm.target_key).identity.get("command", ()))
        )


class Redactor:
    def __init__(self, edition: Edition, folder: Path, keep: Collection[str]) -> None:
        """`keep` has the names of the variables and files that the author has declared harmless."""
        self._keep, self.withheld = keep, set[str]()
        variables = list(os.environ.items())
        for algorithm in edition.campaign.algorithms.values():
            for name, value in edition.jobs.target(algorithm.target_key).identity.get("env", {}).items():
                if value is None or not (name in keep or _is_plain_number(name, value)):
                    self.withheld.add(name)
                    variables.append((name, value or ""))
        secrets = {*_stated_secrets(edition), *(value for name, value in variables if _SECRET_VARIABLE.search(name))}
        secrets |= {value for name, value in variables if name in self.withheld and len(value) >= _MIN_OTHER_VALUE}
        secrets -= {value for name, value in variables if name in keep}
        self._secrets = sorted((text for text in secrets if len(text) >= _MIN_SECRET), key=len, reverse=True)
        nearby = (path for path in (folder.resolve().parent, Path.cwd()) if len(path.parts) > 2)
        self._folders = sorted({f"{path}/" for path in (*nearby, Path.home())} - {"//"}, key=len, reverse=True)
        self._text = lru_cache(maxsize=10_000)(self._redact_text)

    def _redact_text(self, text: str) -> str:
        for secret in self._secrets:
            text = text.replace(secret, WITHHELD)
        if text.startswith("/") and is_private_path(text) and os.path.isdir(os.path.dirname(text)):  # noqa: PTH112, PTH120
            return text.rstrip("/").rpartition("/")[2]  # its folders may have spaces
        for folder in self._folders:
            text = re.sub(rf"(?:\.\./)*(?:\.\.)?{re.escape(folder)}(?:[^/\s]+/)*", "", text)
        text = re.sub(_PASSWORD_IN_URL, "", text)
        return _FOLDERS.sub(lambda found: "" if is_private_path(found[0]) else found[0], text)

    def __call__(self, data: Any) -> Any:
        """Return JSON data with only the last parts of paths, and without credentials."""
        if isinstance(data, str):
            return self._text(data)
        if isinstance(data, list):
            return list(map(self, data))
        if not isinstance(data, Mapping):
            return data
        redacted = {self._text(key): self(value) for key, value in data.items()}
        if {"kind", "revision", "env"} <= data.keys() and (names := self.withheld & data["env"].keys()):  # a target
            redacted["env"] |= dict.fromkeys(names)
            redacted["env_hash"] = dict.fromkeys(sorted(names), WITHHELD)
        return redacted

    def check_file(self, path: Path, name: str) -> None:
        """Refuse a file that seems to hold something private. It cannot be edited, since the results depend on it."""
        if path.name in self._keep:
            return
        content = f"/{name}\n".encode() + path.read_bytes()
        found = [f"the path {folder}" for folder in self._folders if os.fsencode(folder) in content]
        if _SECRET_IN_FILE.search(content) or any(os.fsencode(secret) in content for secret in self._secrets):
            found.append("what looks like a credential")
        elif _SECRET_FILE.fullmatch(path.name):
            found.append("credentials, to judge by its name")
        if found:
            raise InputError(
                f"{path.name}: would go into the archive, and holds {found[0]}. Change that and run the campaign "
                f"again, or give --keep {path.name} if it is harmless."
            )
