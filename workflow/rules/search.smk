# The matched-filter search of GBM's events. The stages that analyse its triggers read its cut-outs, not the raw files.
# A rule has `priority: 1` if it leads to p_astro, which all later stages need, or if it frees downloaded files.


rule search_day:
    """Find one day's on-time and time-slid triggers, and store a cut-out of the events around each."""
    input:
        unpack(
            reads(
                "search_day",
                bank=After(rules.place_bank.output.bank),
                database=After([rules.fetch_response.output.database] if SOURCE else []),
                simulated=SIMULATED_GBM,
                downloaded=downloaded(CONFIG.gbm.archive, "gbm"),
            )
        ),
    output:
        detections=f"{NEW}/days/{{day}}/detections.parquet",
        cutouts=f"{NEW}/days/{{day}}/cutouts.parquet",
        livetime=f"{NEW}/days/{{day}}/livetime.parquet",
        raw_files=f"{NEW}/days/{{day}}/raw_files.txt",
    log:
        f"{RESULTS}/logs/search_day/{{day}}.log",
    priority: 1
    conda:
        ENVIRONMENT
    params:
        **uses(
            "search_day",
            raw_files=searched_files("gbm"),
            hours=hours_of,
            gbm=GBM_DATA,
            on_board=triggers_of,
            search=SETTINGS["search"],
            # Only the position matters here, so renaming the source does not repeat the search.
            source=SOURCE and SOURCE_SETTINGS | {"name": "the source"},
            source_search=SETTINGS["source_search"] if SOURCE else {},
            slides=SETTINGS["slides"],
            bank=SETTINGS["bank"],
            simulation=SIMULATION,
            seed=SETTINGS["seed"],
            channels=SETTINGS["channels"],
        ),
    script:
        "../scripts/search_day.py"


rule collect_livetime:
    """Combine the days' live times, and mark the recent days whose files have not arrived yet."""
    input:
        unpack(
            reads(
                "collect_livetime",
                livetime=EveryDay(rules.search_day.output.livetime, DAYS),
                recent_files=EveryDay(rules.search_day.output.raw_files, RECENT_GBM_DAYS),
            )
        ),
    output:
        livetime=f"{NEW}/livetime.parquet",
    log:
        f"{RESULTS}/logs/collect_livetime.log",
    priority: 1
    conda:
        ENVIRONMENT
    params:
        **uses(
            "collect_livetime",
            recent_hours=[(day, hours_of(day)) for day in RECENT_GBM_DAYS],
            on_board=[(day, triggers_of(day)) for day in RECENT_GBM_DAYS],
            days_without_files=[day.isoformat() for day in CHOSEN.days_without_files],
        ),
    script:
        "../scripts/collect_livetime.py"
