"""The entry point of the command `magnetrawl`, which lets a user run the workflow from any folder.

Slow imports are made inside the functions, so that `--help` appears at once.
"""

import argparse
import os
import re
import sys
from pathlib import Path

from magnetrawl.cli._look import add_look, look, with_signed_values
from magnetrawl.files import write_lines
from magnetrawl.provenance import __version__

_CONFIG = Path("config.yaml")
_PROFILES = ("laptop", "slurm")
"""The packaged Snakemake profiles, which are sets of options for one machine and for a SLURM cluster."""
_RUN_HELP = f"""\
Runs Snakemake on the packaged workflow, with {_CONFIG} if this folder has one and otherwise the demo. Targets are
search, triggers, sources, catalog, exposure, rates, injections, followups and all. Every Snakemake option works:
--dry-run, --cores N (by default all), --configfile FILE, --profile laptop, --profile slurm."""
_STATUS_HELP = """\
Shows a run's progress: what is finished, what is running and what has failed. It changes nothing, so it can be called
from another terminal while the run goes on."""
_CHECK_HELP = """\
Tests what a run depends on: the archives' listings, one file of each kind, the disk, the cache, HEASoft and SLURM. It
takes about a minute, prints one line for each test with advice on any problem, and exits with 1 if a test fails."""


def _workflow_folder() -> Path:
    """Return the folder with the Snakefile: the copy in an installed wheel, or else the root of the repository."""
    package = Path(__file__).parents[1]
    return package / "_workflow" if (package / "_workflow").is_dir() else package.parents[1]


def _source_config(name: str, ra: str | None, dec: str | None) -> list[str]:
    """Return the lines of a config that studies a single source, which is a known magnetar or has a given position."""
    from magnetrawl.config import NamedSource, source_config
    from magnetrawl.errors import InputError
    from magnetrawl.sources import MagnetarNames, read_magnetars, resolve_source
    from magnetrawl.tables import parse_dec_deg, parse_ra_deg

    if ra is None or dec is None:
        try:
            return source_config(NamedSource(name=MagnetarNames(read_magnetars()).find(name)))
        except ValueError as error:
            sys.exit(f"ERROR: --source: {name} {error}. For a source that is not listed, add --ra and --dec")
    position = {}
    for option, text, parse in (("ra", ra, parse_ra_deg), ("dec", dec, parse_dec_deg)):
        try:
            position[f"{option}_deg"] = round(parse(text), 6)
        except ValueError as error:
            sys.exit(f"ERROR: --{option}: is {text}: {error}")
    try:
        return source_config(resolve_source(NamedSource(name=name, **position), read_magnetars()))
    except InputError as error:
        # The second argument is the cause, without the name of the setting.
        sys.exit(f"ERROR: {error.args[1]}")


def _init(options: argparse.Namespace) -> None:
    """Run `magnetrawl init`: write a new config file, and print the next step."""
    from magnetrawl.config import commented_config

    path, source = options.path, (options.source or "").strip()
    if path.exists():
        sys.exit(f"ERROR: {path}: exists already; name another file")
    if (options.ra is None) != (options.dec is None):
        sys.exit("ERROR: give both --ra and --dec, or neither")
    if source:
        lines = _source_config(source, options.ra, options.dec)
    elif options.source is not None or options.ra is not None:
        sys.exit("ERROR: --source should give the source's name")
    else:
        lines = list(commented_config((_workflow_folder() / "config/config.yaml").read_text("utf-8")))
    try:
        write_lines(path, lines)
    except OSError as error:
        sys.exit(f"ERROR: {path}: cannot be written ({error.strerror})")
    command = "magnetrawl run" if path == _CONFIG else f"magnetrawl run --configfile {path}"
    next_step = f"To see its download: {command} --dry-run. To run it" if source else "Edit it, then"
    print(f"Wrote {path}. {next_step}: {command}")


def _check(path: Path | None) -> None:
    """Run `magnetrawl check`: test the archives and this machine, and exit with status 1 if any check fails."""
    from magnetrawl.checks import Status, heading, report_lines, run_checks

    if path is None and _CONFIG.is_file():
        path = _CONFIG
    print(heading(), flush=True)
    findings = run_checks(path)
    print(*report_lines(findings), sep="\n", flush=True)
    # A normal exit would wait for downloads that are still running in checks that timed out.
    os._exit(1 if any(finding.status is Status.FAILED for finding in findings) else 0)


def _status(path: Path | None) -> None:
    """Run `magnetrawl status`: print the progress of a config's run."""
    from magnetrawl.config import parse_settings, read_config_file
    from magnetrawl.errors import InputError
    from magnetrawl.runs import status_lines

    if path is None:
        path = _CONFIG if _CONFIG.is_file() else _workflow_folder() / "config/config.yaml"
    try:
        print(*status_lines(parse_settings(read_config_file(path))), sep="\n")
    except InputError as error:
        sys.exit(f"ERROR: {error}")


def _snakemake_arguments(given: list[str]) -> list[str]:
    """Return the user's Snakemake arguments with the Snakefile, and with defaults for the config file and the cores.

    The profile names `laptop` and `slurm` are replaced by the paths of the packaged profiles.
    """
    folder = _workflow_folder()
    # Split `--profile=NAME` in two, so that a profile's name always follows `--profile`.
    split = [
        part
        for argument in given
        for part in (argument.split("=", 1) if argument.startswith("--profile=") else [argument])
    ]
    arguments = [
        str(folder / "workflow/profiles" / argument) if before == "--profile" and argument in _PROFILES else argument
        for before, argument in zip(["", *split], split, strict=False)
    ]

    def has(pattern: str) -> bool:
        return any(re.match(pattern, argument) for argument in arguments)

    # The added options go before the user's. The last of them, --snakefile, takes exactly one value, so that no option
    # with several values can take the user's target as one of them.
    added = []
    if _CONFIG.is_file() and not has("--configfile"):
        added += ["--configfile", str(_CONFIG)]
    # Use every core unless an option or a profile sets the number. -c and -j may follow other short flags, as in -nc4.
    if not has(r"--(cores|jobs|profile)|-[a-z]*[cj]") and "SNAKEMAKE_PROFILE" not in os.environ:
        added += ["--cores", "all"]
    return [*added, "--snakefile", str(folder / "Snakefile"), *arguments]


def main() -> None:
    """Parse the command line and run its subcommand. For `run`, this process is replaced by Snakemake."""
    parser = argparse.ArgumentParser("magnetrawl", description="Search Fermi/GBM data for magnetar bursts.")
    parser.add_argument("--version", action="version", version=f"magnetrawl {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    init = commands.add_parser("init", help="write a commented config")
    init.add_argument("path", nargs="?", type=Path, default=_CONFIG, help="the file to write (default: %(default)s)")
    init.add_argument("--source", metavar="NAME", help="write a short config for this magnetar, sized for a laptop")
    init.add_argument(
        "--ra", metavar="DEG", help="right ascension of a source that is not a known magnetar, in degrees or hh:mm:ss"
    )
    init.add_argument("--dec", metavar="DEG", help="declination of that source, in degrees or dd:mm:ss")
    check = commands.add_parser("check", help="test the archives and this machine", description=_CHECK_HELP)
    default = f"default: {_CONFIG} if this folder has one, and otherwise a test of one day at HEASARC"
    check.add_argument("--configfile", type=Path, metavar="FILE", help=default)
    status = commands.add_parser("status", help="show the progress of a run", description=_STATUS_HELP)
    default = f"default: {_CONFIG} if this folder has one, and otherwise the demo's config"
    status.add_argument("--configfile", type=Path, metavar="FILE", help=default)
    add_look(commands)
    usage = "magnetrawl run [TARGET] [Snakemake options]"
    commands.add_parser("run", help="run the workflow", usage=usage, description=_RUN_HELP, allow_abbrev=False)

    arguments = with_signed_values(sys.argv[1:])
    # Only `run` accepts unknown options, which are Snakemake's. The other commands are parsed again, strictly.
    command = parser.parse_known_args(arguments)[0].command
    if command == "init":
        _init(parser.parse_args(arguments))
    elif command == "look":
        look(parser.parse_args(arguments))
    elif command == "status":
        _status(parser.parse_args().configfile)
    elif command == "check":
        _check(parser.parse_args().configfile)
    else:
        os.execv(sys.executable, [sys.executable, "-m", "snakemake", *_snakemake_arguments(sys.argv[2:])])
