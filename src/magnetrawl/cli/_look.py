"""The command `magnetrawl look`, which follows up one time and prints the result.

Slow imports are made inside the functions, so that `--help` appears at once.

To follow up a time is to search for a burst in the interval around it, the on-source window. `found` is always the
`FollowUps` object with the result.
"""

import argparse
import atexit
import gc
import json
import re
import sys
from functools import partial
from pathlib import Path
from typing import Any

from magnetrawl.errors import InputError, OneLineError

_DESCRIPTION = """\
Search Fermi/GBM data for a burst in an on-source window around TIME, and measure the noise in off-source windows
nearby. Prints a detection or 90% upper limits on the fluence, and saves one figure. TIME is in UTC, for example
2020-04-28T14:34:24.4, as in a GCN (20/04/28 14:34:24.4), as MJD 58967.6072, or as Fermi's MET 609777269.4."""
_FIGURE_FORMATS = (".png", ".pdf", ".svg")
_FILE_LABELS = {
    "figure": "Figure",
    "skymap": "Sky map",
    "statistical_skymap": "Statistical sky map",
    "ogip": "OGIP files",
}


def add_look(commands: Any) -> None:
    """Add the subcommand `look` and its options to argparse's subparsers."""
    look = commands.add_parser("look", help="search for a burst at one given time", description=_DESCRIPTION)
    look.add_argument("time", nargs="+", metavar="TIME", help="the time to follow up")
    look.add_argument("--source", metavar="NAME", help="search toward this known magnetar")
    look.add_argument(
        "--ra", metavar="DEG", help="right ascension, in degrees or hh:mm:ss (default: search the whole sky)"
    )
    look.add_argument("--dec", metavar="DEG", help="declination, in degrees or dd:mm:ss")
    look.add_argument("--before", metavar="S", help="seconds of the on-source window before TIME (default: 1)")
    look.add_argument("--after", metavar="S", help="seconds of the on-source window after TIME (default: 1)")
    look.add_argument("--dm", metavar="PC_CM3", help="dispersion measure, to correct a radio arrival time")
    look.add_argument("--frequency", metavar="MHZ", help="the radio frequency at which TIME was measured")
    look.add_argument(
        "--archive", metavar="WHERE", help="where to read GBM's files: a folder, a URL, or heasarc (the default)"
    )
    look.add_argument(
        "--bat-archive", metavar="WHERE", help="also search Swift/BAT's count rates, from a folder, a URL or heasarc"
    )
    look.add_argument(
        "--configfile", type=Path, metavar="FILE", help="a config with settings and archives, as for a run"
    )
    look.add_argument("--name", help="the name in the figure's title (default: the time)")
    look.add_argument("--figure", type=Path, metavar="FILE", help="where to save the figure (default: look-TIME.png)")
    look.add_argument(
        "--skymap", type=Path, metavar="FILE", help="write a detected burst's sky map, with GBM's systematic error"
    )
    look.add_argument(
        "--statistical-skymap", type=Path, metavar="FILE", help="write the sky map with the statistical error only"
    )
    look.add_argument(
        "--ogip", type=Path, metavar="FOLDER", help="write a detected burst's spectra, backgrounds and responses"
    )
    look.add_argument("--json", action="store_true", help="print the result as one JSON object")


def with_signed_values(arguments: list[str]) -> list[str]:
    """Rewrite `--dec -04:23:46` as `--dec=-04:23:46`, since argparse would read the value as an option."""
    joined: list[str] = []
    for argument in arguments:
        if joined and joined[-1] == "--dec" and re.match(r"-[\d.]", argument):
            joined[-1] += f"={argument}"
        else:
            joined.append(argument)
    return joined


def _for_json(value: Any) -> Any:
    """Convert a path, a time or a NumPy value to a type that `json` can write."""
    if isinstance(value, Path):
        return str(value)
    if hasattr(value, "isoformat"):
        return value.isoformat()
    if hasattr(value, "tolist"):
        return value.tolist()
    raise TypeError(f"{type(value).__name__} cannot be written as JSON")


def _json(found: Any, band_kev: tuple[float, float], files: dict[str, Any]) -> str:
    """Return the result as one JSON object, with its bursts, its limits and the paths of the files written."""
    from magnetrawl.followups import fitted_detectors, plain_rows

    # `row` and `name` say which request a row belongs to, and there is only one. The maps of limits are left out too.
    bursts, limits = found.bursts.drop(columns=["row", "name"]), found.limits.drop(columns=["row", "name", "skymap"])
    row = plain_rows(found.table)[0]
    row |= {"fluence_band_kev": band_kev, "detectors": fitted_detectors(row)}
    return json.dumps(
        row | {"bursts": plain_rows(bursts), "limits": plain_rows(limits)} | files, default=_for_json, indent=1
    )


def _save_figure(found: Any, path: Path) -> Path | None:
    """Save the figure and return its path. On failure, warn and return None, so that the result is still printed."""
    from magnetrawl.files import atomic

    try:
        with atomic(path) as scratch:
            found.plot().savefig(scratch, dpi=110)
    except OSError as error:
        print(f"WARNING: {path}: cannot be written ({error.strerror})", file=sys.stderr)
        return None
    return path


def _write_files(found: Any, options: argparse.Namespace) -> tuple[dict[str, Any], list[str]]:
    """Write the requested sky maps and spectra. Return their paths by option, and a message for each failure."""
    writers = {
        "skymap": found.write_skymap,
        "statistical_skymap": partial(found.write_skymap, systematic=False),
        "ogip": found.write_ogip,
    }
    written, errors = dict.fromkeys(writers), []
    for name, write in writers.items():
        if getattr(options, name):
            try:
                written[name] = write(getattr(options, name))
            except InputError as error:
                errors.append(f"--{name.replace('_', '-')}: {error}")
    return written, errors


def _check_outputs(options: argparse.Namespace) -> None:
    """Refuse unusable output paths before the search starts."""
    if options.figure and options.figure.suffix.lower() not in _FIGURE_FORMATS:
        raise InputError("--figure", f"is {options.figure}: should end in {' or '.join(_FIGURE_FORMATS)}")
    for flag, path in (("--skymap", options.skymap), ("--statistical-skymap", options.statistical_skymap)):
        if path and path.is_dir():
            raise InputError(flag, f"is the folder {path}: should be the name of a FITS file")
    if options.skymap and options.skymap == options.statistical_skymap:
        raise InputError("--statistical-skymap", "is the same file as --skymap")
    if options.ogip and options.ogip.is_file():
        raise InputError("--ogip", f"is the file {options.ogip}: should be a folder")


def _print_lines(found: Any, files: dict[str, Any]) -> None:
    """Print the result in words, a table of the bursts if there are several, and the paths of the files written."""
    from magnetrawl.timing import utc_text

    print(found.text())
    if len(found.bursts) > 1:
        shown = ["trigtime", "duration", "snr", "false_alarm_probability", "position_probability", "fluence"]
        bursts = found.bursts[shown].assign(trigtime=found.bursts["met"].map(utc_text))
        print(bursts.to_string(index=False, float_format="{:.3g}".format, na_rep="-"))
    for name, label in _FILE_LABELS.items():
        if files[name]:
            # The OGIP files (spectra in the standard X-ray format) are several, so their folder is printed.
            print(f"{label}: {files[name][0].parent if name == 'ogip' else files[name]}")


def _look(options: argparse.Namespace) -> None:
    """Build the request, search it, write the files and print the result."""
    from magnetrawl import api, followups
    from magnetrawl.config import parse_settings, read_config_file
    from magnetrawl.jobs import keep_freed_memory

    _check_outputs(options)
    # Have the C library reuse the memory of freed arrays, which makes the search faster.
    keep_freed_memory()
    settings = read_config_file(options.configfile) if options.configfile else {}
    time = " ".join(options.time)
    archive = options.archive or parse_settings(settings).gbm.archive or "heasarc"
    config = api.followup_config(archive, options.bat_archive, settings)
    request = followups.single_request(
        time=time,
        source=options.source,
        ra=options.ra,
        dec=options.dec,
        before_s=options.before,
        after_s=options.after,
        dm=options.dm,
        frequency_mhz=options.frequency,
        name=options.name,
        magnetars=api.magnetars_of(config),
    )
    if caveat := followups.time_caveat(time):
        print(f"NOTE: {caveat}", file=sys.stderr)
    found = api.follow_up_requests([request], config)
    figure = _save_figure(found, options.figure or Path(f"look-{request.time:%Y%m%dT%H%M%S}.png"))
    written, errors = _write_files(found, options)
    if options.json:
        print(_json(found, config.spectra.fluence_band_kev, {"figure": figure} | written))
    else:
        _print_lines(found, {"figure": figure} | written)
    # Without a detection there are no such files to write, which is a valid result and not an error.
    if errors and found.table["status"].item() == "detected":
        sys.exit("\n".join(f"ERROR: {message}" for message in errors))
    for message in errors:
        print(f"NOTE: {message}", file=sys.stderr)


def look(options: argparse.Namespace) -> None:
    """Run `magnetrawl look`, and exit with a one-line message if the input is bad or a download fails."""
    # Imports take half of the run time, and their objects are never freed. Garbage collection among them would add a
    # second.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    try:
        _look(options)
    except OneLineError as error:
        sys.exit(f"ERROR: {error}")
