# The functions that the rules use: where they find their inputs, and what else puts them out of date.

import os
from datetime import date, datetime

import numpy as np

from magnetrawl.bat import Archive
from magnetrawl.download import BatFiles, GbmFiles, catalog_is_stale, archive_label
from magnetrawl.followups import times_to_read
from magnetrawl.gbm import RequestedData
from magnetrawl.planning import After, EveryDay, imported_digests
from magnetrawl.provenance import STAGE_VERSIONS, Job, content_digest
from magnetrawl.timing import is_recent

RATE_FILES = ("rates",)
IMAGE_FILES = ("events", "scaled_map")


def optional(path):
    """An input file that the config may leave out."""
    return [] if path in (None, "none") else [path]


def sections(*names):
    return {name: SETTINGS[name] for name in names}


def hours_of(day):
    return CHOSEN.hours.get(date.fromisoformat(day), list(range(24)))


def triggers_of(day):
    """The on-board triggers whose files alone a day reads, or None if it reads all files."""
    return CHOSEN.triggers.get(date.fromisoformat(day), []) if CONFIG.gbm.data == "triggered" else None


def recent_days(days, archive, arrival_days):
    """Those whose files may still be arriving."""
    if archive in ("simulated", "none"):
        return []
    return [day for day in days if is_recent(date.fromisoformat(day), arrival_days)]


def downloaded(archive, purpose):
    return After([f"{NEW}/raw/{purpose}/{{day}}"] if is_remote(archive) else [])


def place_of(instrument, purpose, day, inventory):
    """Where a day's job finds its raw files, and its list of those that it read before."""
    archive = SETTINGS[instrument]["archive"] or "none"
    if is_remote(archive):
        folder = Path(RESULTS, "raw", purpose, day)
    elif archive == "simulated":
        folder = Path(RESULTS, "simulated/gbm" if instrument == "gbm" else f"simulated/bat/{day}")
    else:
        folder = Path(archive)
    return {
        "purpose": purpose,
        "archive": archive,
        "folder": folder,
        "day": date.fromisoformat(day),
        "inventory": Path(RESULTS, inventory.format(day=day)),
        "keeps_downloads": CONFIG.downloads.keep,
    }


def searched_files(purpose):
    def of_day(day):
        wanted = RequestedData.of(day, hours_of(day))
        place = place_of("gbm", purpose, day, "days/{day}/raw_files.txt")
        return GbmFiles(**place, times=wanted.times_met, hours=wanted.hours, triggers=triggers_of(day))

    return of_day


def bat_files(purpose, inventory, kinds, background_days=0):
    def of_day(day):
        return BatFiles(**place_of("bat", purpose, day, inventory), kinds=kinds, background_days=background_days)

    return None if CONFIG.bat.archive == "none" else of_day


def bat_days(stage, *kinds):
    """A table of triggers may span years, so there only the days that may have such BAT files get a job."""
    if CONFIG.bat.archive == "none":
        return []
    if not CONFIG.triggers:
        return DAYS
    return [
        day.isoformat()
        for day in sorted(set(IMPORTED["trigtime"].dt.date))
        if is_remote(CONFIG.bat.archive)
        or Archive.around(CONFIG.bat.archive, day).on(day, *kinds)
        or Path(f"{RESULTS}/days/{day}/bat_{stage}_files.txt").exists()
    ]


def response_out_of_reach(record):
    """A whole copy always serves, and a note that points to the cache may not."""
    path, local_copy = Path(RESULTS, "shared/response.npz"), CONFIG.gbm.response_database
    if not path.exists() or path.stat().st_size > 1e6:
        return None
    if os.environ.get("MAGNETRAWL_OWN_RESPONSE"):
        return "the folder needs its own copy of the response"
    if local_copy and str(Path(local_copy).absolute()) != str(np.load(path)["local_copy"]):
        return "gbm.response_database has changed"
    return None


def catalog_out_of_date(record):
    to_search = [day for day in DAYS if RUN.plan.reasons[Job("search_day", day)]]
    if catalog_is_stale(datetime.fromisoformat(record.made_at), to_search, CONFIG.downloads, RESULTS):
        return "the GBM trigger catalog may lack entries"
    return None


def efficiency_digest(day):
    """The report shows the injection campaign if there is one, but never asks for it."""
    path = Path(RESULTS, "efficiency.parquet")
    return content_digest(path) if path.exists() else None


def parts_of(day):
    return [tuple(part) for part in PARTS[day]]


def followup_files(day):
    # A day whose rows have gone has no times left.
    times = times_to_read(date.fromisoformat(day), PARTS.get(day, []))
    return GbmFiles(**place_of("gbm", "followups", day, "followups/days/{day}/raw_files.txt"), times=times)


def script_of(rule_name):
    return workflow.source_path(f"../scripts/{rule_name.removesuffix('_again')}.py")


GBM_DATA = {"data": CONFIG.gbm.data}
KNOWN_SOURCES = {key: optional(path) for key, path in SETTINGS["known_sources"].items()}
SOURCE_SETTINGS = SOURCE and SOURCE.model_dump()
if SOURCE and CONFIG.source.ra_deg is not None:
    KNOWN_SOURCES["magnetars"] = [f"{NEW}/source/magnetars.csv"]
IMPORTED_DIGESTS = imported_digests(IMPORTED) if CONFIG.triggers else {}
GBM_SOURCE, BAT_SOURCE = archive_label(CONFIG.gbm.archive or "none"), archive_label(CONFIG.bat.archive)
SIMULATION = SETTINGS["simulation"] | {"version": STAGE_VERSIONS["simulate_day"]} if SIMULATED else None
SIMULATED_GBM = After([f"{NEW}/simulated/gbm/daily/{{yyyy}}/{{mm}}/{{dd}}/current"] if SIMULATED else [])
SIMULATED_BAT = After([f"{NEW}/simulated/bat/{{day}}"] if CONFIG.bat.archive == "simulated" else [])
RATE_DAYS, IMAGE_DAYS = bat_days("rate", *RATE_FILES), bat_days("image", *IMAGE_FILES)
RECENT_GBM_DAYS = recent_days(DAYS, CONFIG.gbm.archive, CONFIG.downloads.gbm_arrival_days)
RECENT_BAT_DAYS = recent_days(DAYS or RATE_DAYS, CONFIG.bat.archive, CONFIG.downloads.bat_arrival_days)
