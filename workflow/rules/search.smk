# The search, which is the only stage that reads raw data.
# Rules with a priority lie on the way to p_astro, which all else waits for, or use up downloaded files.


rule search_day:
    """Find one day's triggers, on-time and slid, and cut out the events around each."""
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
            # Only the position matters here, so that another name for the source repeats no search.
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
    """Join the days' live times, and tell what was not observed from what is not there yet."""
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
