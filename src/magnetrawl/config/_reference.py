"""Generate docs/settings.md and the configs that `magnetrawl init` writes from the descriptions of the settings.

A setting's origin says whether its default comes from the paper that magnetrawl implements, from its authors' code, or
from neither. The demo is the small run on simulated data that comes with magnetrawl.
"""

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

This page describes every key of a config, the YAML file that tells magnetrawl what to search and how. Use it to look up
what a setting does and what its default is. Each heading after General is a section of the config, so `threshold_sigma`
under `search` is written as `search: {threshold_sigma: 7}`, and is called `search.threshold_sigma` in this manual.

A config that searches GBM's data needs four keys: `results`, `days` (or `hours`), `gbm.archive` and `bat.archive`. A
config that starts from a table of triggers gives `triggers` instead of `days` and `gbm.archive`. Every other key has a
default. A config that you pass with `--configfile` inherits nothing from the demo's config.

The end of a key's name gives its unit, such as `_s` for seconds, `_deg` for degrees, `_kev` for keV and `_hz` for
counts per second. A range is written as `[lowest, highest]`. SNR stands for signal-to-noise ratio, and the
[glossary](glossary.md) explains other terms.

The defaults are magnetrawl's own method, which [departs from the paper's](method/paper.md) in some steps. The column
Origin says where each default comes from.

| Origin | Meaning |
|---|---|
| Paper | The paper states this value, in the section or equation that is named. |
| Authors | The value is not in the paper's text, but comes from the authors' code (grpype) or their trigger table. |
| **Differs** | The default departs from the paper. `method: paper` sets the value shown, unless you set the key. |
| Ours | The value is magnetrawl's own. The paper gives none, or the key only chooses the data. |

This page is generated from the code by `make reference-pages`.
"""


def _code(value: Any) -> str:
    """Return a value as Markdown code, written as it would be in a YAML file."""
    return "`" + json.dumps(value).replace('"', "") + "`"


def _default(field: FieldInfo) -> str:
    """Return a setting's entry in the column Default. A list of simulated sources is shown by their names."""
    if field.is_required():
        return "required"
    if subsection(field):
        return ", ".join(item.name for item in field.default or ()) or "none"
    return _code(field.default)


def _origin(field: FieldInfo) -> str:
    """Return a setting's entry in the column Origin, which says where its default comes from."""
    match origin_of(field):
        case Paper(where):
            return f"Paper ({where})"
        case Authors(where):
            return f"Authors ({where})"
        case Differs(paper_value, reason):
            return f"**Differs**: {_code(paper_value)} ({reason})"
    return "" if field.is_required() else "Ours"


def _one_line(docstring: str | None) -> str:
    """Join the lines of a docstring, since a cell of a Markdown table cannot contain a line break."""
    return " ".join((docstring or "").split())


def _table(title: str, section: type[Section]) -> Iterator[str]:
    """Yield the Markdown for one section: its heading, its description and the table of its settings."""
    yield f"## {title}\n\n{_one_line(section.__doc__)}\n\n| Key | Default | Origin | Meaning |\n|---|---|---|---|"
    for name, field in section.model_fields.items():
        if field.description:
            yield f"| `{name}` | {_default(field)} | {_origin(field)} | {_one_line(field.description)} |"
    yield ""


_FIRST_LINES = """\
# A magnetrawl config. Unchanged, it runs the demo. To search real data, replace the demo's lines with lines like these:
#
# results: results/april-2020
# days: [2020-04-27, 2020-04-28]   # or {start: 2020-04-27, end: 2020-05-20}
# gbm:
#   archive: heasarc               # or a mirror's URL, or a folder
# bat:
#   archive: heasarc               # or a mirror's URL, a folder, or none
"""


_METHOD_LINES = """
## The defaults are magnetrawl's own method. `paper` changes them to follow the paper's method wherever a setting
## allows. A key that you set yourself takes precedence.
#method: default"""


_SOURCE_CONFIG = """\
# A search for the bursts of one source over the whole Fermi mission. docs/settings.md describes every key.
results: results/{folder}
source: {source}
# near_triggers keeps only the days within one day of an on-board GBM trigger that may come from this source.
days: {{start: 2008-07-01, end: today, near_triggers: 1}}
gbm:
  archive: heasarc
  # `triggered` searches only the minutes around those triggers, about 0.1 GB for each trigger. `all` searches the whole
  # days, about 10 GB each, and so also finds the bursts between the triggers. A dry run prints both download sizes.
  data: triggered
bat:
  archive: none"""


def source_config(source: NamedSource) -> list[str]:
    """Write a short config for a run on one source, which downloads little enough data for a laptop.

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
    # Dump the value inside a list and strip the brackets, so that YAML quotes a name only where that is necessary.
    text = yaml.safe_dump([value], default_flow_style=True, sort_keys=False, width=10_000).strip()[1:-1]
    folder = re.sub(r"[^a-z0-9.+-]+", "_", source.name.lower()).strip("_.") or "source"
    return _SOURCE_CONFIG.format(folder=folder, source=text).splitlines()


def _yaml_comment(docstring: str | None, prefix: str) -> list[str]:
    """Wrap a docstring into comment lines that start with `prefix`, with each Markdown link written as plain text."""
    text = re.sub(r"\[([^][]+)\]\(([^)]+)\)", r"\1 (docs/\2)", _one_line(docstring))
    return textwrap.wrap(text, 118, initial_indent=prefix, subsequent_indent=prefix, break_on_hyphens=False)


def _setting_comment(field: FieldInfo) -> list[str]:
    """Return the comment lines above a setting: its description, and the paper's value if that differs."""
    section = subsection(field)
    text = field.description or (section and section.__doc__) or ""
    if isinstance(origin := origin_of(field), Differs):
        text += f" `method: paper` sets {_code(origin.paper_value)}."
    return _yaml_comment(text, "   # ")


def commented_config(demo: str) -> Iterator[str]:
    """Write the config of `magnetrawl init`: the demo's config, then the other settings' defaults as comments.

    Parameters
    ----------
    demo
        The text of the demo's config.

    Yields
    ------
    str
        One or more lines of the file.
    """
    yield from (_FIRST_LINES, demo)
    yield "# The other settings follow. To change one, remove the # from its line and from its section's line."
    yield _METHOD_LINES
    for key, field in Config.model_fields.items():
        if (section := subsection(field)) and section.model_fields and field.default and f"\n{key}:" not in demo:
            yield from ("", *_yaml_comment(section.__doc__, "## "), f"#{key}:")
            defaults = field.default.model_dump(mode="json")
            for name, setting in section.model_fields.items():
                yield from _setting_comment(setting)
                yield f"#  {name}: {json.dumps(defaults[name])}"


def settings_page() -> str:
    """Write the reference page of all settings.

    Returns
    -------
    str
        The Markdown text of docs/settings.md.
    """
    lines = [_INTRODUCTION, *_table("General", Config)]
    for key, field in all_keys():
        if section := subsection(field):
            lines += _table(f"`{key}`", section)
    return "\n".join(lines)
