# Where the rules find their inputs.

from datetime import date

from magnetrawl.bat import Archive
from magnetrawl.files import ever_seen
from magnetrawl.followups import times_to_read
from magnetrawl.gbm import Wanted, WholeDay, find_day_files
from magnetrawl.provenance import Stage
from magnetrawl.timing import is_recent

RATE_FILES = ("rates",)
IMAGE_FILES = ("events", "scaled_map")
# A new key among a rule's parameters would repeat its jobs in every older folder, so these count only once they are set.
LATER_KEYS = {
    "search": ("exact_cutout_s", "faint_cutout_sigma", "longest_exact_s", "bright_cutout_sigma"),
    "simulation": ("multi_pulse_grbs_per_day", "solar_spikes_per_day", "pulsars", "saa_ramp_share"),
}


def stage(name):
    return Stage.of(name, RESULTS)


def every_day(pattern, days=DAYS):
    """As a function, since Snakemake plans a long list of inputs in quadratic time."""
    return lambda wildcards: [str(pattern).format(day=day) for day in days]


def optional(path):
    """An input file that the config may leave out."""
    return [] if path in (None, "none") else [path]


def raw_folder(purpose, day="{day}"):
    return f"{RESULTS}/raw/{purpose}/{day}"


def scratch(purpose):
    """A download's output, which goes once its job is done."""
    return directory(raw_folder(purpose)) if CONFIG.downloads.keep else temp(directory(raw_folder(purpose)))


def downloaded(archive, purpose):
    return [raw_folder(purpose)] if is_remote(archive) else []


def gbm_archive(purpose):
    if is_remote(CONFIG.gbm.archive):
        return lambda wildcards: raw_folder(purpose, wildcards.day)
    return lambda wildcards: f"{RESULTS}/simulated/gbm" if SIMULATED else CONFIG.gbm.archive


def bat_archive(purpose):
    if is_remote(CONFIG.bat.archive):
        return lambda wildcards: raw_folder(purpose, wildcards.day)
    return lambda wildcards: next(iter(simulated_bat_files(wildcards)), CONFIG.bat.archive)


def simulated_files(wildcards):
    return [f"{RESULTS}/simulated/gbm/daily/{wildcards.day.replace('-', '/')}/current"] if SIMULATED else []


def simulated_bat_files(wildcards):
    return [f"{RESULTS}/simulated/bat/{wildcards.day}"] if CONFIG.bat.archive == "simulated" else []


def is_folder(archive):
    return archive != "simulated" and not is_remote(archive)


def hours_of(day):
    return PARTIAL_DAYS.get(date.fromisoformat(day), WholeDay())


def hours_wanted(wildcards):
    return hours_of(wildcards.day)


def recent_days(days, archive, arrival_days):
    """Those whose files may still be arriving."""
    if archive in ("simulated", "none"):
        return []
    return [day for day in days if is_recent(date.fromisoformat(day), arrival_days)]


def gbm_files_seen(wildcards):
    if not is_folder(CONFIG.gbm.archive):
        return []
    wanted, archive = Wanted.of(wildcards.day, hours_wanted(wildcards)), Path(CONFIG.gbm.archive)
    paths = wanted.files_in(archive).paths if archive.exists() else []
    return ever_seen(f"{RESULTS}/days/{wildcards.day}/raw_files.txt", paths)


def bat_files_seen(stage, *kinds):
    def seen(wildcards):
        if not is_folder(CONFIG.bat.archive):
            return []
        day = date.fromisoformat(wildcards.day)
        files = Archive.around(CONFIG.bat.archive, day).on(day, *kinds)
        return ever_seen(f"{RESULTS}/days/{day}/bat_{stage}_files.txt", [file.path for file in files])

    return seen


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


def days_folder(wildcards, input):
    return str(Path(input.skymaps[0]).parents[1]) if input.skymaps else None


def efficiency_dated(wildcards):
    """The report shows the injection campaign if there is one, but never asks for it."""
    path = Path(f"{RESULTS}/efficiency.parquet")
    return path.stat().st_mtime if path.exists() else None


def section(name):
    """The settings of a section, less those of `LATER_KEYS` that have their defaults."""
    if name not in LATER_KEYS:
        return SETTINGS[name]
    chosen = getattr(CONFIG, name).model_dump(exclude_defaults=True)
    return {key: value for key, value in SETTINGS[name].items() if key in chosen or key not in LATER_KEYS[name]}


def sections(*names):
    return {name: section(name) for name in names}


def parts_of_day(wildcards):
    return [tuple(part) for part in PARTS[wildcards.day]]


def followup_files_seen(wildcards):
    if not is_folder(CONFIG.gbm.archive):
        return []
    day, archive = date.fromisoformat(wildcards.day), Path(CONFIG.gbm.archive)
    times = times_to_read(day, PARTS[wildcards.day])
    paths = find_day_files(archive, day).during(times).paths if archive.exists() else []
    return ever_seen(f"{RESULTS}/followups/days/{day}/raw_files.txt", paths)


def followup_rates_seen(wildcards):
    if not is_folder(CONFIG.bat.archive):
        return []
    day = date.fromisoformat(wildcards.day)
    paths = [file.path for file in Archive.around(CONFIG.bat.archive, day).on(day, *RATE_FILES)]
    return ever_seen(f"{RESULTS}/followups/days/{day}/bat_rate_files.txt", paths)


def table_of_followups(wildcards):
    if not CONFIG.followups:
        sys.exit("ERROR: config: the target followups needs the key followups, which names a table of times")
    return CONFIG.followups


PARTIAL_DAYS = CONFIG.partial_days()
KNOWN_SOURCES = {key: optional(path) for key, path in SETTINGS["known_sources"].items()}
RATE_DAYS, IMAGE_DAYS = bat_days("rate", *RATE_FILES), bat_days("image", *IMAGE_FILES)
RECENT_GBM_DAYS = recent_days(DAYS, CONFIG.gbm.archive, CONFIG.downloads.gbm_arrival_days)
RECENT_BAT_DAYS = recent_days(DAYS or RATE_DAYS, CONFIG.bat.archive, CONFIG.downloads.bat_arrival_days)
