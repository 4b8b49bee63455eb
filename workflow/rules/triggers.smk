# The position, spectrum, class and significance of every trigger.


rule localize_day:
    """Sample the posterior of the position and spectrum of each of one day's triggers."""
    input:
        unpack(
            reads(
                "localize_day",
                database=After(rules.fetch_response.output.database),
                bank=After(rules.place_bank.output.bank),
                detections=rules.search_day.output.detections,
                cutouts=rules.search_day.output.cutouts,
            )
        ),
    output:
        localizations=f"{NEW}/days/{{day}}/localizations.parquet",
        samples=f"{NEW}/days/{{day}}/samples.parquet",
        skymaps=directory(f"{NEW}/days/{{day}}/skymaps"),
    log:
        f"{RESULTS}/logs/localize_day/{{day}}.log",
    priority: 1
    conda:
        ENVIRONMENT
    params:
        **uses(
            "localize_day",
            localization=SETTINGS["localization"],
            channels=SETTINGS["channels"],
            seed=SETTINGS["seed"],
        ),
    script:
        "../scripts/localize_day.py"


rule collect_triggers:
    """Combine the days' triggers, classify them, apply the vetoes, and flag those in periods of high activity."""
    input:
        unpack(
            reads(
                "collect_triggers",
                detections=EveryDay(rules.search_day.output.detections, DAYS),
                localizations=EveryDay(rules.localize_day.output.localizations, DAYS),
            )
        ),
    output:
        all_triggers=f"{NEW}/significance/all_triggers.parquet",
        survivors=f"{NEW}/significance/survivors.parquet",
    log:
        f"{RESULTS}/logs/collect_triggers.log",
    priority: 1
    conda:
        ENVIRONMENT
    params:
        **uses(
            "collect_triggers",
            classification=SETTINGS["classification"],
            vetoes=SETTINGS["vetoes"],
            busy=SETTINGS["busy"],
        ),
    script:
        "../scripts/collect_triggers.py"


rule fit_pastro:
    """Compute each trigger's p_astro by comparing the on-time triggers with the time-slid ones."""
    input:
        unpack(
            reads(
                "fit_pastro",
                all_triggers=rules.collect_triggers.output.all_triggers,
                livetime=rules.collect_livetime.output.livetime,
            )
        ),
    output:
        triggers=f"{NEW}/significance/gbm_triggers.parquet",
        thresholds=f"{NEW}/significance/pastro_thresholds.parquet",
    log:
        f"{RESULTS}/logs/fit_pastro.log",
    priority: 1
    conda:
        ENVIRONMENT
    params:
        **uses(
            "fit_pastro",
            search={"threshold_sigma": CONFIG.search.threshold_sigma},
            pastro=SETTINGS["pastro"],
            seed=SETTINGS["seed"],
        ),
    script:
        "../scripts/fit_pastro.py"


rule import_triggers:
    """Read the triggers from the user's table instead of searching for them."""
    input:
        unpack(reads("import_triggers", table=CONFIG.triggers or [])),
    output:
        triggers=f"{NEW}/imported/triggers.parquet",
    log:
        f"{RESULTS}/logs/import_triggers.log",
    conda:
        ENVIRONMENT
    params:
        **uses("import_triggers", days=SETTINGS["days"]),
    script:
        "../scripts/import_triggers.py"


GBM_TRIGGERS = (rules.import_triggers if CONFIG.triggers else rules.fit_pastro).output.triggers
# With an imported table, a BAT job runs again only if its own day's rows change, which its setting `imported` tracks.
DAY_TRIGGERS = After(GBM_TRIGGERS) if CONFIG.triggers else rules.search_day.output.detections
DAY_LOCALIZATIONS = [] if CONFIG.triggers else [rules.localize_day.output.localizations]
