# The injection campaign, which measures how complete the search is in the user's own data.

INJECTED_FILES = "gbm" if CONFIG.downloads.keep else "gbm_again"


rule inject_day:
    """Add bursts to one day's events and search them again."""
    input:
        database=rules.fetch_response.output.database,
        bank=rules.place_bank.output.bank,
        detections=rules.search_day.output.detections,
        livetime=rules.search_day.output.livetime,
        simulated=simulated_files,
        downloaded=downloaded(CONFIG.gbm.archive, INJECTED_FILES),
    output:
        injections=f"{RESULTS}/days/{{day}}/injections.parquet",
    log:
        f"{RESULTS}/logs/inject_day/{{day}}.log",
    priority: 1
    conda:
        ENVIRONMENT
    params:
        version=stage("inject_day"),
        archive=gbm_archive(INJECTED_FILES),
        injections={key: value for key, value in SETTINGS["injections"].items() if key != "bins"},
        search=section("search"),
        channels=SETTINGS["channels"],
        seed=SETTINGS["seed"],
    script:
        "../scripts/inject_day.py"


rule measure_efficiency:
    """Apply the vetoes to the injected bursts, and count them by fluence, duration and spectrum."""
    input:
        injections=every_day(rules.inject_day.output.injections),
    output:
        injections=f"{RESULTS}/injections.parquet",
        efficiency=f"{RESULTS}/efficiency.parquet",
    log:
        f"{RESULTS}/logs/measure_efficiency.log",
    conda:
        ENVIRONMENT
    params:
        version=stage("measure_efficiency"),
        injections=SETTINGS["injections"],
        vetoes=SETTINGS["vetoes"],
    script:
        "../scripts/measure_efficiency.py"
