# The search, which is the only stage that reads raw data.
# Rules with a priority lie on the way to p_astro, which all else waits for, or use up downloaded files.


rule search_day:
    """Find one day's triggers, on-time and slid, and cut out the events around each."""
    input:
        bank=rules.place_bank.output.bank,
        simulated=simulated_files,
        downloaded=downloaded(CONFIG.gbm.archive, "gbm"),
    output:
        detections=f"{RESULTS}/days/{{day}}/detections.parquet",
        cutouts=f"{RESULTS}/days/{{day}}/cutouts.parquet",
        livetime=f"{RESULTS}/days/{{day}}/livetime.parquet",
        raw_files=update(f"{RESULTS}/days/{{day}}/raw_files.txt"),
    log:
        f"{RESULTS}/logs/search_day/{{day}}.log",
    priority: 1
    conda:
        ENVIRONMENT
    params:
        version=stage("search_day"),
        archive=gbm_archive("gbm"),
        files_seen=gbm_files_seen,
        hours=hours_wanted,
        search=section("search"),
        slides=SETTINGS["slides"],
        seed=SETTINGS["seed"],
        channels=SETTINGS["channels"],
    script:
        "../scripts/search_day.py"


rule collect_livetime:
    """Join the days' live times, and tell what was not observed from what is not there yet."""
    input:
        livetime=every_day(rules.search_day.output.livetime),
        recent_files=every_day(rules.search_day.output.raw_files, RECENT_GBM_DAYS),
    output:
        livetime=f"{RESULTS}/livetime.parquet",
    log:
        f"{RESULTS}/logs/collect_livetime.log",
    priority: 1
    conda:
        ENVIRONMENT
    params:
        version=stage("collect_livetime"),
        recent_hours={day: list(hours_of(day)) for day in RECENT_GBM_DAYS},
    script:
        "../scripts/collect_livetime.py"
