# The validated config, and what the rules derive from it.

import sys
from datetime import date
from pathlib import Path

from magnetrawl import InputError
from magnetrawl.config import parse_config
from magnetrawl.gbm._archive import find_day_files

if not workflow.overwrite_configfiles:

    configfile: Path(workflow.basedir) / "config/config.yaml"


try:
    CONFIG = parse_config(config)
except InputError as error:
    sys.exit(f"ERROR: {error}")

# Each rule takes only its own sections, so that a changed setting reruns only what depends on it.
SETTINGS = CONFIG.model_dump(mode="json")
RESULTS = CONFIG.results
DAYS = SETTINGS["days"]
SIMULATED = CONFIG.gbm.archive == "simulated"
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


def raw_file_names(wildcards):
    """The files that a day has ever had: a new one makes its search run again, a deleted one does not."""
    if SIMULATED:
        return []
    record = Path(f"{RESULTS}/days/{wildcards.day}/raw_files.txt")
    seen_before = record.read_text().split() if record.exists() else []
    return sorted({*seen_before, *find_day_files(GBM_ARCHIVE, date.fromisoformat(wildcards.day)).names})
