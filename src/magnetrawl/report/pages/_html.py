"""Set up the Jinja templates of the report, and write the pages that have changed."""

import html
import json
import re
from collections import Counter
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd

from magnetrawl.files import write_lines
from magnetrawl.plots import number
from magnetrawl.provenance import __version__
from magnetrawl.report._words import counted, days_of_text, duration_text, percentage_text
from magnetrawl.report.summary import cuts_text
from magnetrawl.sources import source_caveat
from magnetrawl.spectra import PHOTON_MODELS
from magnetrawl.tables import NON_MAGNETAR, PEAK_FLUXES, UNASSOCIATED, parameter_text, value_text
from magnetrawl.timing import in_leap_second, met_from_utc, utc_text

_MISSING = "–"
"""What a page shows for a value that is None."""
_LONGEST_FILE_NAME = 60
_TABLE = re.compile(r"<table(?P<attributes>[^>]*)>(?P<head>\s*<thead>.*?</thead>)", re.DOTALL)
_HEADING = re.compile(r"<th\b[^>]*>(.*?)</th>", re.DOTALL)


def records(table: pd.DataFrame) -> list[dict[str, Any]]:
    """Convert a table to a list of dictionaries, one for each row, with None for each null."""
    names, rows = list(table.columns), table.to_numpy(object, copy=True)
    rows[pd.isna(rows)] = None
    return [dict(zip(names, row, strict=True)) for row in rows]


def file_names(names: list[str], fallback: str) -> list[str]:
    """Turn names into distinct stems of file names, using `fallback` for a name without letters or digits.

    A stem comes from the name and not from its position in the list, so adding a source does not move other pages.
    """
    seen: Counter[str] = Counter()
    slugs = []
    for name in names:
        slug = re.sub(r"[^a-z0-9]+", "-", name.lower())[:_LONGEST_FILE_NAME].strip("-") or fallback
        seen[slug] += 1
        slugs.append(slug if seen[slug] == 1 else f"{slug}_{seen[slug]}")
    return slugs


def _utc(time: pd.Timestamp | None, met: float | None = None) -> str | None:
    """Format a time to the millisecond. A timestamp in a leap second reads 23:59:59.999999, so the fraction of that
    second can come only from `met`, Fermi's mission elapsed time.
    """
    if time is None:
        return None
    if time.microsecond != 999_999 or not in_leap_second(met_from_utc(time) + 0.5):
        return f"{time:%Y-%m-%d %H:%M:%S.%f}"[:-3]
    return f"{time:%Y-%m-%d} 23:59:60" if met is None else utc_text(met)


def templates(*, is_simulated: bool, has_days: bool, followups_page: str | None) -> jinja2.Environment:
    """Create the Jinja environment with the filters and variables that all pages use.

    `has_days` says whether the run searched whole days, and so has the pages of sources and bursts to link to.
    """
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("magnetrawl.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: _MISSING if value is None else value,
    )
    environment.filters |= {
        "number": lambda value, digits=3: None if value is None else number(value, digits),
        "fixed": lambda value, places: None if value is None else f"{value:.{places}f}".replace("-", "−"),
        "utc": _utc,
        "duration": lambda seconds: None if seconds is None else duration_text(seconds),
        "caveat": source_caveat,
        "counted": counted,
        "cuts": cuts_text,
        "percentage": percentage_text,
        "days_of": days_of_text,
        "seconds": lambda seconds: f"{seconds:,.{0 if seconds >= 100 or not seconds else 3}f}",
    }
    environment.globals |= {"version": __version__, "is_simulated": is_simulated}
    environment.globals |= {"has_days": has_days, "followups_page": followups_page}
    environment.globals |= {"models": PHOTON_MODELS, "peak_fluxes": PEAK_FLUXES}
    environment.globals |= {"parameter_text": parameter_text, "value_text": value_text}
    environment.globals |= {"unassociated": UNASSOCIATED, "non_magnetar": NON_MAGNETAR}
    return environment


def static_files() -> Iterator[tuple[str, str]]:
    """Yield the name and the content of each of the report's scripts, style sheets and other fixed files."""
    for path in (Path(__file__).parents[1] / "static").iterdir():
        yield path.name, path.read_text("utf-8")


def _with_headings(table: re.Match[str]) -> str:
    """Add a table's column headings to its tag as the CSS custom properties `--h1`, `--h2` and so on."""
    headings = (html.unescape(re.sub("<[^>]*>", "", heading)).strip() for heading in _HEADING.findall(table["head"]))
    style = ";".join(f"--h{index}:{json.dumps(text, ensure_ascii=False)}" for index, text in enumerate(headings, 1))
    return f'<table{table["attributes"]} style="{html.escape(style)}">{table["head"]}'


def write_pages(folder: Path, pages: Mapping[str, str]) -> None:
    """Write each text to its path within `folder`, leaving files that already have that content untouched."""
    for name, text in pages.items():
        if name.endswith(".html"):
            # On a narrow screen each cell shows its heading, which CSS can read only from a custom property.
            text = _TABLE.sub(_with_headings, text)
        lines = text.rstrip("\n").split("\n")
        if not (folder / name).exists() or (folder / name).read_text("utf-8").rstrip("\n").split("\n") != lines:
            write_lines(folder / name, lines)
