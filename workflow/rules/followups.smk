# Follow-ups of times that the user gives. A day's job depends only on that day's windows, so adding a row to the
# table does not repeat the other days.

from magnetrawl.followups import windows_by_day

DAY_WINDOWS = {day.isoformat(): windows for day, windows in windows_by_day(FOLLOWUP_REQUESTS).items()}
FOLLOWUP_DAYS = list(DAY_WINDOWS)
FOLLOWUP_RATE_DAYS = [] if CONFIG.bat.archive == "none" else FOLLOWUP_DAYS
FOLLOWUP_DAY = f"{NEW}/followups/days/{{day}}"
BURST_ANALYSIS_SECTIONS = ("localization", "classification", "busy", "systematics", "window", "spectra")


rule download_followup_day:
    """Download the GBM files around one day's follow-up windows."""
    output:
        folder=directory(f"{NEW}/raw/followups/{{day}}"),
    log:
        f"{RESULTS}/logs/download_followup_day/{{day}}.log",
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        downloads=1,
    params:
        **uses(
            "download_followup_day",
            archive=GBM_SOURCE,
            parts=windows_of,
        ),
    script:
        "../scripts/download_followup_day.py"


rule follow_up_day:
    """Search one day's on-source windows and the off-source windows around them, and analyse the candidates."""
    input:
        unpack(
            reads(
                "follow_up_day",
                database=After(rules.fetch_response.output.database),
                bank=After(rules.place_bank.output.bank),
                simulated=SIMULATED_GBM,
                downloaded=downloaded(CONFIG.gbm.archive, "followups"),
            )
        ),
    output:
        parts=f"{FOLLOWUP_DAY}/parts.parquet",
        events=f"{FOLLOWUP_DAY}/events.parquet",
        raw_files=f"{FOLLOWUP_DAY}/raw_files.txt",
    log:
        f"{RESULTS}/logs/follow_up_day/{{day}}.log",
    priority: 1
    conda:
        ENVIRONMENT
    params:
        **uses(
            "follow_up_day",
            raw_files=followup_files,
            bank=SETTINGS["bank"],
            simulation=SIMULATION,
            parts=windows_of,
            settings=sections("followup_search", "search", "channels", "vetoes", "seed", *BURST_ANALYSIS_SECTIONS),
        ),
    script:
        "../scripts/follow_up_day.py"


rule download_followup_rates:
    """Download the BAT count rates for one day's follow-up windows."""
    input:
        unpack(reads("download_followup_rates", events=rules.follow_up_day.output.events)),
    output:
        folder=directory(f"{NEW}/raw/followup_rates/{{day}}"),
    log:
        f"{RESULTS}/logs/download_followup_rates/{{day}}.log",
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        downloads=1,
    params:
        **uses(
            "download_followup_rates",
            archive=BAT_SOURCE,
            parts=windows_of,
            settings=sections("followup_search"),
        ),
    script:
        "../scripts/download_followup_rates.py"


rule search_followup_rates:
    """Search one day's follow-up windows in BAT's count rates."""
    input:
        unpack(
            reads(
                "search_followup_rates",
                events=rules.follow_up_day.output.events,
                simulated=SIMULATED_BAT,
                downloaded=downloaded(CONFIG.bat.archive, "followup_rates"),
            )
        ),
    output:
        rates=f"{FOLLOWUP_DAY}/bat_rates.parquet",
        files=f"{FOLLOWUP_DAY}/bat_rate_files.txt",
    log:
        f"{RESULTS}/logs/search_followup_rates/{{day}}.log",
    priority: 1
    conda:
        ENVIRONMENT
    params:
        **uses(
            "search_followup_rates",
            raw_files=bat_files("followup_rates", "followups/days/{day}/bat_rate_files.txt", RATE_FILES),
            parts=windows_of,
            settings=sections("followup_search", "bat_rates"),
        ),
    script:
        "../scripts/search_followup_rates.py"


FOLLOWUP_INPUTS = {
    "table": CONFIG.followups or [],
    "magnetars": KNOWN_SOURCES["magnetars"],
    "parts": EveryDay(rules.follow_up_day.output.parts, FOLLOWUP_DAYS),
    "events": EveryDay(rules.follow_up_day.output.events, FOLLOWUP_DAYS),
    "rates": EveryDay(rules.search_followup_rates.output.rates, FOLLOWUP_RATE_DAYS),
}


rule answer_followups:
    """Give each follow-up request its result and upper limits, and stack the windows that belong together."""
    input:
        unpack(reads("answer_followups", **FOLLOWUP_INPUTS)),
    output:
        answers=f"{NEW}/followups.parquet",
        bursts=f"{NEW}/followups/bursts.parquet",
        limits=f"{NEW}/followups/limits.parquet",
        stacks=f"{NEW}/followups/stacks.parquet",
    log:
        f"{RESULTS}/logs/answer_followups.log",
    conda:
        ENVIRONMENT
    params:
        **uses(
            "answer_followups",
            settings=sections("followup_search", "spectra", "seed"),
            # A row can become valid without any edit, if its time was still in the future at the last run.
            faults=[request.error for request in FOLLOWUP_REQUESTS],
            recent_days=recent_days(FOLLOWUP_DAYS, CONFIG.gbm.archive, CONFIG.downloads.gbm_arrival_days),
        ),
    script:
        "../scripts/answer_followups.py"


rule report_followups:
    """Write a report page for each follow-up. If no days are searched, their list is the front page."""
    input:
        unpack(
            reads(
                "report_followups",
                **FOLLOWUP_INPUTS,
                **rules.answer_followups.output,
            )
        ),
    output:
        index=f"{NEW}/report/{'index' if ONLY_FOLLOWUPS else 'followups'}.html",
    log:
        f"{RESULTS}/logs/report_followups.log",
    conda:
        ENVIRONMENT
    threads: 2
    params:
        **uses(
            "report_followups",
            settings=sections("followup_search", "spectra", "figures"),
            is_simulated=SIMULATED,
            is_front_page=ONLY_FOLLOWUPS,
        ),
    script:
        "../scripts/report_followups.py"


ruleorder: report_followups > build_report
