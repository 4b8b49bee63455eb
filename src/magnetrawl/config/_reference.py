"""The reference page of settings, written from the model."""

import json
from collections.abc import Iterator

from pydantic.fields import FieldInfo

from magnetrawl.config._load import all_keys, subsection
from magnetrawl.config._model import Config
from magnetrawl.config._types import Section

_INTRODUCTION = """\
# Settings

A config needs `results`, `days`, `gbm.archive` and `bat.archive`, or `triggers` in place of the middle two. Every other
key has a default, the paper's where the paper has one.
A config given with `--configfile` inherits nothing from the demo's. `make docs` writes this page.
"""


def _default(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    if subsection(field):
        return ", ".join(item.name for item in field.default)
    return "`" + json.dumps(field.default).replace('"', "") + "`"


def _table(title: str, section: type[Section]) -> Iterator[str]:
    yield f"## {title}\n\n{section.__doc__}\n\n| Key | Default | Meaning |\n|---|---|---|"
    for name, field in section.model_fields.items():
        if field.description:
            yield f"| `{name}` | {_default(field)} | {field.description} |"
    yield ""


def settings_page() -> str:
    lines = [_INTRODUCTION, *_table("General", Config)]
    for key, field in all_keys():
        if section := subsection(field):
            lines += _table(f"`{key}`", section)
    return "\n".join(lines)
