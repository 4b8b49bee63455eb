# The injection campaign, which measures how complete the search is in the user's own data.

INJECTED_FILES = "gbm" if CONFIG.downloads.keep else "gbm_again"


rule inject_day:
    """Add simulated bursts to one day's events, and search for them."""
    input:
        unpack(
            reads(
                "inject_day",
                database=After(rules.fetch_response.output.database),
                bank=After(rules.place_bank.output.bank),
                detections=rules.search_day.output.detections,
                livetime=rules.search_day.output.livetime,
                simulated=SIMULATED_GBM,
                downloaded=downloaded(CONFIG.gbm.archive, INJECTED_FILES),
            )
        ),
    output:
        injections=f"{NEW}/days/{{day}}/injections.parquet",
    log:
        f"{RESULTS}/logs/inject_day/{{day}}.log",
    priority: 1
    conda:
        ENVIRONMENT
    params:
        **uses(
            "inject_day",
            raw_files=searched_files(INJECTED_FILES),
            injections={key: value for key, value in SETTINGS["injections"].items() if key != "bins"},
            search=SETTINGS["search"],
            channels=SETTINGS["channels"],
            seed=SETTINGS["seed"],
        ),
    script:
        "../scripts/inject_day.py"


rule measure_efficiency:
    """Apply the vetoes to the injected bursts, and find the detected fraction by fluence, duration and spectrum."""
    input:
        unpack(reads("measure_efficiency", injections=EveryDay(rules.inject_day.output.injections, DAYS))),
    output:
        injections=f"{NEW}/injections.parquet",
        efficiency=f"{NEW}/efficiency.parquet",
    log:
        f"{RESULTS}/logs/measure_efficiency.log",
    conda:
        ENVIRONMENT
    params:
        **uses(
            "measure_efficiency",
            injections=SETTINGS["injections"],
            vetoes=SETTINGS["vetoes"],
        ),
    script:
        "../scripts/measure_efficiency.py"
