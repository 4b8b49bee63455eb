# Validate the config and the user's tables, and define the constants that all rules use.

import gc
import sys
from pathlib import Path

from magnetrawl import InputError
from magnetrawl.bat import choose_imager
from magnetrawl.config import is_remote, parse_config
from magnetrawl.followups import read_followup_requests
from magnetrawl.planning import CommandLine
from magnetrawl.runs import Run
from magnetrawl.sources import KnownSources, read_ephemerides, read_overrides, resolve_source, with_source
from magnetrawl.timing import freeze_current_time
from magnetrawl.triggers import read_triggers

COMMAND_LINE = CommandLine.parse(sys.argv[1:])

if not COMMAND_LINE.has_configfile and set(config) <= COMMAND_LINE.config_keys:

    configfile: workflow.source_path("../../config/config.yaml")


try:
    # A job on a cluster parses the config again, and `today` must be the same day there.
    freeze_current_time()
    CONFIG = parse_config(config)
    IMPORTED = read_triggers(CONFIG.triggers, CONFIG.days) if CONFIG.triggers else None
    # The user's tables are read here so that a mistake is reported at once, and not after a long search.
    known = KnownSources.read({key: [path] for key, path in CONFIG.known_sources if path not in (None, "none")})
    SOURCE = CONFIG.source and resolve_source(CONFIG.source, known.magnetars)
    if SOURCE:
        known = known._replace(magnetars=with_source(known.magnetars, SOURCE))
    if CONFIG.association.overrides not in (None, "none"):
        read_overrides(CONFIG.association.overrides, known.magnetars)
    read_ephemerides(CONFIG.spin, known.magnetars)
    if CONFIG.rates.distances:
        # This package takes a second to import, so it is imported only when it is needed.
        from magnetrawl.rates import read_distances

        read_distances(CONFIG.rates.distances)
    if CONFIG.slices.enabled:
        from magnetrawl.catalog import slice_models

        slice_models(CONFIG.slices)
    if "latex" in config:
        from magnetrawl.catalog import check_latex_columns

        check_latex_columns(CONFIG.latex.columns)
    FOLLOWUP_REQUESTS = read_followup_requests(CONFIG.followups, known.magnetars) if CONFIG.followups else []
    if not CONFIG.followups and {"followups", "answer_followups", "report_followups"} & set(COMMAND_LINE.words):
        raise InputError("config", "the target followups needs the key followups, which names a table of times")
    IMAGER = choose_imager(
        "native" if CONFIG.bat.archive == "none" else CONFIG.bat.imager, conda_deploys=COMMAND_LINE.uses_conda
    )
except InputError as error:
    sys.exit(f"ERROR: {error}")

RUN = Run(CONFIG, config, COMMAND_LINE)
CHOSEN = RUN.chosen
# Each rule declares its inputs with `reads` and its settings with `uses`. Its jobs run again when either changes.
reads, uses, target = RUN.bridge.reads, RUN.bridge.uses, RUN.bridge.target
SETTINGS = CONFIG.model_dump(mode="json")
RESULTS = CONFIG.results
# Jobs write in the run's work folder, NEW. When a job succeeds, its outputs move to the same paths under RESULTS.
NEW = str(RUN.work.path)
DAYS = [] if CONFIG.triggers else [day.isoformat() for day in CHOSEN.hours]
ONLY_FOLLOWUPS = bool(CONFIG.followups) and not DAYS and not CONFIG.triggers
SIMULATED = CONFIG.gbm.archive == "simulated" and bool(CONFIG.followups or not CONFIG.triggers)
TRUTH = [f"{NEW}/truth.parquet"] if SIMULATED and not CONFIG.triggers else []
ENVIRONMENT = "../../envs/magnetrawl.yaml"

# Planning years of data creates millions of long-lived objects, which makes frequent garbage collection slow.
gc.set_threshold(100_000)


envvars:
    "MAGNETRAWL_NOW",
    "MAGNETRAWL_RUN",


wildcard_constraints:
    day=r"\d{4}-\d\d-\d\d",
    yyyy=r"\d{4}",
    mm=r"\d\d",
    dd=r"\d\d",
