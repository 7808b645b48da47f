"""Writes YAML whose values read back with the same types."""

import json
from typing import Any

import yaml

from mmal_core.common.values import needs_quotes


class _Dumper(yaml.SafeDumper):
    """A dumper that quotes text which would be read back as a number, such as 1e3."""

    def ignore_aliases(self, data: Any) -> bool:
        return True

    def represent_str(self, data: str) -> yaml.ScalarNode:
        style = None if data[:1].isalpha() and not needs_quotes(data) else "'"
        return self.represent_scalar("tag:yaml.org,2002:str", data, style)


_Dumper.add_representer(str, _Dumper.represent_str)


def as_yaml(document: Any, inline: bool = True) -> str:
    plain = json.loads(json.dumps(document))
    style = None if inline else False
    return yaml.dump(plain, Dumper=_Dumper, sort_keys=False, allow_unicode=True, default_flow_style=style, width=110)
