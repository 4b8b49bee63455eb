# Functions and constants that the rules share, to locate their inputs and to tell when they are out of date.

import os
from datetime import date, datetime

from magnetrawl.bat import Archive
from magnetrawl.download import BatFiles, GbmFiles, archive_label, catalog_is_stale
from magnetrawl.followups import times_to_read
from magnetrawl.gbm import RequestedData
from magnetrawl.planning import After, EveryDay, imported_digests, response_rerun_cause
from magnetrawl.provenance import STAGE_VERSIONS, Job, content_digest
from magnetrawl.timing import is_recent

RATE_FILES = ("rates",)
IMAGE_FILES = ("events", "scaled_map")


def optional(path):
    """Return a list of one input file, or an empty list if the config gives none."""
    return [] if path in (None, "none") else [path]


def sections(*names):
    """Return these top-level sections of the config by name."""
    return {name: SETTINGS[name] for name in names}


def hours_of(day):
    """Return the hours (0 to 23) to search on a day."""
    return CHOSEN.hours.get(date.fromisoformat(day), list(range(24)))


def triggers_of(day):
    """Return the on-board triggers whose files a day's search reads, or None if it reads all files."""
    return CHOSEN.triggers.get(date.fromisoformat(day), []) if CONFIG.gbm.data == "triggered" else None


def recent_days(days, archive, arrival_days):
    """Return the days whose files may still be arriving in the archive."""
    if archive in ("simulated", "none"):
        return []
    return [day for day in days if is_recent(date.fromisoformat(day), arrival_days)]


def downloaded(archive, purpose):
    """Return the input for a day's downloaded files, which is empty unless the archive is remote."""
    return After([f"{NEW}/raw/{purpose}/{{day}}"] if is_remote(archive) else [])


def raw_file_fields(instrument, purpose, day, inventory):
    """Return the fields of a day's `RawFiles`: where its files are, and where its list of them is stored."""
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
    """Return a function that gives the GBM files that a day's search reads."""

    def of_day(day):
        wanted = RequestedData.of(day, hours_of(day))
        fields = raw_file_fields("gbm", purpose, day, "days/{day}/raw_files.txt")
        return GbmFiles(**fields, times=wanted.times_met, hours=wanted.hours, triggers=triggers_of(day))

    return of_day


def bat_files(purpose, inventory, kinds, background_days=0):
    """Return a function that gives a day's BAT files of these kinds, or None if the config has no BAT archive."""

    def of_day(day):
        return BatFiles(**raw_file_fields("bat", purpose, day, inventory), kinds=kinds, background_days=background_days)

    return None if CONFIG.bat.archive == "none" else of_day


def bat_days(stage, *kinds):
    """Return the days that get a job of a BAT stage (`rate` or `image`).

    An imported table of triggers may span years, so it gets jobs only for the days that may have BAT files of these
    kinds.
    """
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


def response_out_of_date(record):
    """Return a reason to write the results folder's response file again, or None."""
    return response_rerun_cause(Path(RESULTS, "shared/response.npz"), CONFIG.gbm.response_database)


def catalog_out_of_date(record):
    """Return a reason to download the GBM trigger catalog again, or None."""
    to_search = [day for day in DAYS if RUN.plan.reasons[Job("search_day", day)]]
    if catalog_is_stale(datetime.fromisoformat(record.made_at), to_search, CONFIG.downloads, RESULTS):
        return "the GBM trigger catalog may lack entries"
    return None


def efficiency_digest(day):
    """Return a hash of the injections' results, or None. The report shows them if they exist, but never runs them."""
    path = Path(RESULTS, "efficiency.parquet")
    return content_digest(path) if path.exists() else None


def windows_of(day):
    """Return the follow-up windows that fall on a day, as plain tuples that a job's record can store."""
    return [tuple(window) for window in DAY_WINDOWS[day]]


def followup_files(day):
    """Return the GBM files that a day's follow-ups read."""
    # A day has no windows if its rows have been removed from the table.
    times = times_to_read(date.fromisoformat(day), DAY_WINDOWS.get(day, []))
    return GbmFiles(**raw_file_fields("gbm", "followups", day, "followups/days/{day}/raw_files.txt"), times=times)


def script_of(rule_name):
    """Return the path of a rule's script."""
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
