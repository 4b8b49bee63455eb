"""The reference page of settings and a commented config, both written from the model."""

import json
import re
import textwrap
from collections.abc import Iterator
from typing import Any

import yaml
from pydantic.fields import FieldInfo

from magnetrawl.config._load import all_keys, subsection
from magnetrawl.config._model import Config
from magnetrawl.config._one_source import NamedSource
from magnetrawl.config._origins import Authors, Differs, Paper, origin_of
from magnetrawl.config._types import Section

_INTRODUCTION = """\
# Settings

A config needs `results`, `days` or `hours`, `gbm.archive` and `bat.archive`, or `triggers` in place of the middle two.
Every other key has a default. A config given with `--configfile` inherits nothing from the demo's.
`make reference-pages` writes this page.

The defaults are our own method, which [departs from the paper's](method/paper.md) in places. The column
Origin says where each comes from.

| Origin | The default |
|---|---|
| Paper | Is the value that the paper states, in the section or equation named |
| Authors | Is not in the paper's text. It is that of the authors' code (grpype) or of their trigger table |
| **Differs** | Departs from the paper. `method: paper` sets the value shown, unless you set the key yourself |
| Ours | Is our own. The paper has no such setting or gives no value for it, or the key only chooses the data |
"""


def _code(value: Any) -> str:
    return "`" + json.dumps(value).replace('"', "") + "`"


def _default(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    if subsection(field):
        return ", ".join(item.name for item in field.default or ()) or "none"
    return _code(field.default)


def _origin(field: FieldInfo) -> str:
    match origin_of(field):
        case Paper(where):
            return f"Paper ({where})"
        case Authors(where):
            return f"Authors ({where})"
        case Differs(paper_value, reason):
            return f"**Differs**: {_code(paper_value)} ({reason})"
    return "" if field.is_required() else "Ours"


def _table(title: str, section: type[Section]) -> Iterator[str]:
    yield f"## {title}\n\n{section.__doc__}\n\n| Key | Default | Origin | Meaning |\n|---|---|---|---|"
    for name, field in section.model_fields.items():
        if field.description:
            yield f"| `{name}` | {_default(field)} | {_origin(field)} | {field.description} |"
    yield ""


_FIRST_LINES = """\
# A magnetrawl config. As it stands it runs the demo. For real data, replace the demo's lines with such as these:
#
# results: results/april-2020
# days: [2020-04-27, 2020-04-28]   # or {start: 2020-04-27, end: 2020-05-20}
# gbm:
#   archive: heasarc               # or a mirror's URL, or a folder
# bat:
#   archive: heasarc               # the same, or none
"""


_METHOD_LINES = """
## The defaults are our own method. `paper` follows the paper's wherever a setting allows, and your own keys still win.
#method: default"""


_SOURCE_CONFIG = """\
# One source over the whole mission. docs/settings.md lists every key.
results: results/{folder}
source: {source}
# Only the days within 1 of an on-board trigger that may be from this source.
days: {{start: 2008-07-01, end: today, near_triggers: 1}}
gbm:
  archive: heasarc
  # Only the minutes around those triggers, at about 0.1 GB each. `all` searches the whole days, at about 10 GB each,
  # and so finds the bursts between the triggers too. A dry run gives both downloads.
  data: triggered
bat:
  archive: none"""


def source_config(source: NamedSource) -> list[str]:
    """Write a short config for a run on one source, whose download suits a laptop.

    Parameters
    ----------
    source
        A known magnetar's name, or any name with a position.

    Returns
    -------
    list of str
        The lines of the file.
    """
    value = source.name if source.ra_deg is None else source.model_dump()
    # As the item of a list, so that YAML quotes a name only where it must.
    text = yaml.safe_dump([value], default_flow_style=True, sort_keys=False, width=10_000).strip()[1:-1]
    folder = re.sub(r"[^a-z0-9.+-]+", "_", source.name.lower()).strip("_.") or "source"
    return _SOURCE_CONFIG.format(folder=folder, source=text).splitlines()


def _comment(field: FieldInfo) -> list[str]:
    text = field.description or ""
    if isinstance(origin := origin_of(field), Differs):
        text += f" `method: paper` sets {_code(origin.paper_value)}."
    return textwrap.wrap(text, 118, initial_indent="   # ", subsequent_indent="   # ")


def commented_config(demo: str) -> Iterator[str]:
    """Write a config to start from: the demo's, and then the other settings with their defaults, commented out.

    Parameters
    ----------
    demo
        The text of the demo's config.

    Yields
    ------
    str
        One or more lines of the file.
    """
    yield from (_FIRST_LINES, demo, "# The other settings. To change one, take the # from its line and its section's.")
    yield _METHOD_LINES
    for key, field in Config.model_fields.items():
        if (section := subsection(field)) and section.model_fields and field.default and f"\n{key}:" not in demo:
            yield f"\n## {section.__doc__}\n#{key}:"
            defaults = field.default.model_dump(mode="json")
            for name, setting in section.model_fields.items():
                yield from _comment(setting)
                yield f"#  {name}: {json.dumps(defaults[name])}"


def settings_page() -> str:
    """Return the text of docs/settings.md."""
    lines = [_INTRODUCTION, *_table("General", Config)]
    for key, field in all_keys():
        if section := subsection(field):
            lines += _table(f"`{key}`", section)
    return "\n".join(lines)
