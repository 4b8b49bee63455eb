# The validated config, and what the rules derive from it.

import sys
from datetime import date
from pathlib import Path

from snakemake.settings.types import DeploymentMethod

import magnetrawl
from magnetrawl import InputError
from magnetrawl.bat._archive import Archive
from magnetrawl.bat._back_ends import choose_imager
from magnetrawl.config import parse_config
from magnetrawl.gbm._archive import find_day_files
from magnetrawl.sources._known import KnownSources
from magnetrawl.sources._overrides import read_overrides
from magnetrawl.triggers._import import read_triggers

if not workflow.overwrite_configfiles:

    configfile: Path(workflow.basedir) / "config/config.yaml"


try:
    CONFIG = parse_config(config)
    IMPORTED = read_triggers(CONFIG.triggers, CONFIG.days) if CONFIG.triggers else None
    # A slip in a table should not wait for the end of a long search.
    known = KnownSources.read({key: [path] for key, path in CONFIG.known_sources if path not in (None, "none")})
    if CONFIG.association.overrides not in (None, "none"):
        read_overrides(CONFIG.association.overrides, known.magnetars)
    IMAGER = choose_imager(
        "native" if CONFIG.bat.archive == "none" else CONFIG.bat.imager,
        conda_deploys=DeploymentMethod.CONDA in workflow.deployment_settings.deployment_method,
    )
except InputError as error:
    sys.exit(f"ERROR: {error}")

# Each rule takes only its own sections, so that a changed setting reruns only what depends on it.
SETTINGS = CONFIG.model_dump(mode="json")
RESULTS = CONFIG.results
LIBRARY = str(Path(magnetrawl.__file__).parents[1]) if IMAGER == "heasoft" else None
DAYS = [] if CONFIG.triggers else SETTINGS["days"]
SIMULATED = CONFIG.gbm.archive == "simulated" and not CONFIG.triggers
GBM_ARCHIVE = f"{RESULTS}/simulated/gbm" if SIMULATED else CONFIG.gbm.archive
TRUTH = [f"{RESULTS}/truth.parquet"] if SIMULATED else []


wildcard_constraints:
    day=r"\d{4}-\d\d-\d\d",
    yyyy=r"\d{4}",
    mm=r"\d\d",
    dd=r"\d\d",


def every_day(pattern):
    return expand(pattern, day=DAYS)


def simulated_files(wildcards):
    return [f"{GBM_ARCHIVE}/daily/{wildcards.day.replace('-', '/')}/current"] if SIMULATED else []


def ever_seen(record, names):
    """The files that a job has ever had: a new one makes it run again, a deleted one does not."""
    seen_before = Path(record).read_text("utf-8").splitlines() if Path(record).exists() else []
    return sorted({*seen_before, *names})


def raw_file_names(wildcards):
    if SIMULATED:
        return []
    names = find_day_files(GBM_ARCHIVE, date.fromisoformat(wildcards.day)).names
    return ever_seen(f"{RESULTS}/days/{wildcards.day}/raw_files.txt", names)


def bat_archive(wildcards):
    return f"{RESULTS}/simulated/bat/{wildcards.day}" if CONFIG.bat.archive == "simulated" else CONFIG.bat.archive


def simulated_bat_files(wildcards):
    return [bat_archive(wildcards)] if CONFIG.bat.archive == "simulated" else []


def bat_file_names(stage, *kinds):
    def names(wildcards):
        if CONFIG.bat.archive == "simulated":
            return []
        day = date.fromisoformat(wildcards.day)
        files = Archive.around(CONFIG.bat.archive, day).on(day, *kinds)
        return ever_seen(f"{RESULTS}/days/{day}/bat_{stage}_files.txt", [file.path.name for file in files])

    return names


def bat_days(stage, *kinds):
    """A table of triggers may span years, so there only the days that have such BAT files get a job."""
    if CONFIG.bat.archive == "none" or not CONFIG.triggers:
        return DAYS * (CONFIG.bat.archive != "none")
    return [
        day.isoformat()
        for day in sorted(set(IMPORTED["trigtime"].dt.date))
        if Archive.around(CONFIG.bat.archive, day).on(day, *kinds)
        or Path(f"{RESULTS}/days/{day}/bat_{stage}_files.txt").exists()
    ]


def optional(path):
    """An input file that the config may leave out."""
    return [] if path in (None, "none") else [path]


KNOWN_SOURCES = {key: optional(path) for key, path in SETTINGS["known_sources"].items()}
