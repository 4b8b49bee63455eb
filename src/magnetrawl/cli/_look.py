"""`magnetrawl look`: one follow-up from the shell."""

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
Was there a burst at this time? Prints a detection or 90% limits on fluence from Fermi/GBM, and saves one figure.
TIME is UTC: 2020-04-28T14:34:24.4, a GCN's 20/04/28 14:34:24.4, MJD 58967.6072, or Fermi's MET 609777269.4."""
_FIGURE_FORMATS = (".png", ".pdf", ".svg")
_FILE_LABELS = {
    "figure": "Figure",
    "skymap": "Sky map",
    "statistical_skymap": "Statistical sky map",
    "ogip": "OGIP files",
}


def add_look(commands: Any) -> None:
    look = commands.add_parser("look", help="follow up one time", description=_DESCRIPTION)
    look.add_argument("time", nargs="+", metavar="TIME")
    look.add_argument("--source", metavar="NAME", help="a known magnetar")
    look.add_argument("--ra", metavar="DEG", help="or hh:mm:ss; without a position the whole sky is searched")
    look.add_argument("--dec", metavar="DEG", help="or dd:mm:ss")
    look.add_argument("--before", metavar="S", help="seconds of the window before TIME (default: 1)")
    look.add_argument("--after", metavar="S", help="and after it (default: 1)")
    look.add_argument("--dm", metavar="PC_CM3", help="dispersion measure, to correct a radio arrival time")
    look.add_argument("--frequency", metavar="MHZ", help="the frequency at which TIME was measured")
    look.add_argument("--archive", metavar="WHERE", help="GBM's: a folder, a URL, or heasarc (the default)")
    look.add_argument("--bat-archive", metavar="WHERE", help="the same, to look at Swift/BAT's rates too")
    look.add_argument("--configfile", type=Path, metavar="FILE", help="settings and archives, as for a run")
    look.add_argument("--name", help="for the figure's title (default: the time)")
    look.add_argument("--figure", type=Path, metavar="FILE", help="default: look-TIME.png in this folder")
    look.add_argument("--skymap", type=Path, metavar="FILE", help="write a burst's sky map, with the systematic error")
    look.add_argument("--statistical-skymap", type=Path, metavar="FILE", help="and without that error")
    look.add_argument("--ogip", type=Path, metavar="FOLDER", help="write its spectra, backgrounds and responses")
    look.add_argument("--json", action="store_true", help="print one JSON object in place of the lines")


def with_signed_values(arguments: list[str]) -> list[str]:
    """Join `--dec -04:23:46`, whose value argparse would take for an option."""
    joined: list[str] = []
    for argument in arguments:
        if joined and joined[-1] == "--dec" and re.match(r"-[\d.]", argument):
            joined[-1] += f"={argument}"
        else:
            joined.append(argument)
    return joined


def _settings(path: Path | None) -> dict[str, Any]:
    import yaml

    if path is None:
        return {}
    try:
        settings = yaml.safe_load(path.read_text("utf-8-sig"))
    except (OSError, UnicodeDecodeError, yaml.YAMLError) as error:
        raise InputError(path, f"cannot be read ({error})") from error
    if not isinstance(settings, dict):
        raise InputError(path, "should hold keys and values")
    return settings


def _for_json(value: Any) -> Any:
    if isinstance(value, Path):
        return str(value)
    if hasattr(value, "isoformat"):
        return value.isoformat()
    if hasattr(value, "tolist"):
        return value.tolist()
    raise TypeError(f"{type(value).__name__} has no form in JSON")


def _json(found: Any, band_kev: tuple[float, float], files: dict[str, Any]) -> str:
    from magnetrawl.followups import fitted_detectors, plain_rows

    bursts, limits = found.bursts.drop(columns=["row", "name"]), found.limits.drop(columns=["row", "name", "skymap"])
    row = plain_rows(found.table)[0]
    row |= {"fluence_band_kev": band_kev, "detectors": fitted_detectors(row)}
    return json.dumps(
        row | {"bursts": plain_rows(bursts), "limits": plain_rows(limits)} | files, default=_for_json, indent=1
    )


def _saved(found: Any, path: Path) -> Path | None:
    """The answer is worth more than its figure, and is printed even if that cannot be saved."""
    from magnetrawl.files import atomic

    try:
        with atomic(path) as scratch:
            found.plot().savefig(scratch, dpi=110)
    except OSError as error:
        print(f"WARNING: {path}: cannot be written ({error.strerror})", file=sys.stderr)
        return None
    return path


def _written(found: Any, options: argparse.Namespace) -> tuple[dict[str, Any], list[str]]:
    """Write the files that were asked for. Give their paths by option, and why any could not be written."""
    writers = {
        "skymap": found.write_skymap,
        "statistical_skymap": partial(found.write_skymap, systematic=False),
        "ogip": found.write_ogip,
    }
    written, faults = dict.fromkeys(writers), []
    for name, write in writers.items():
        if getattr(options, name):
            try:
                written[name] = write(getattr(options, name))
            except InputError as error:
                faults.append(f"--{name.replace('_', '-')}: {error}")
    return written, faults


def _check_outputs(options: argparse.Namespace) -> None:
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
    from magnetrawl.timing import utc_text

    print(found.text())
    if len(found.bursts) > 1:
        shown = ["trigtime", "duration", "snr", "false_alarm_probability", "position_probability", "fluence"]
        bursts = found.bursts[shown].assign(trigtime=found.bursts["met"].map(utc_text))
        print(bursts.to_string(index=False, float_format="{:.3g}".format, na_rep="-"))
    for name, label in _FILE_LABELS.items():
        if files[name]:
            print(f"{label}: {files[name][0].parent if name == 'ogip' else files[name]}")


def _look(options: argparse.Namespace) -> None:
    from magnetrawl import api, followups
    from magnetrawl.config import parse_settings
    from magnetrawl.jobs import keep_freed_memory

    _check_outputs(options)
    keep_freed_memory()
    settings, time = _settings(options.configfile), " ".join(options.time)
    archive = options.archive or parse_settings(settings).gbm.archive or "heasarc"
    config = api.followup_config(archive, options.bat_archive, settings)
    question = followups.single_request(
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
    found = api.follow_up_requests([question], config)
    figure = _saved(found, options.figure or Path(f"look-{question.time:%Y%m%dT%H%M%S}.png"))
    written, faults = _written(found, options)
    if options.json:
        print(_json(found, config.spectra.fluence_band_kev, {"figure": figure} | written))
    else:
        _print_lines(found, {"figure": figure} | written)
    # A window without a burst has no such files, and that is an answer like any other.
    if faults and found.table["status"].item() == "detected":
        sys.exit("\n".join(f"ERROR: {fault}" for fault in faults))
    for fault in faults:
        print(f"NOTE: {fault}", file=sys.stderr)


def look(options: argparse.Namespace) -> None:
    # Half of the time goes into imports, whose objects all stay. Looking for garbage among them would add a second.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    try:
        _look(options)
    except OneLineError as error:
        sys.exit(f"ERROR: {error}")
