# A run on one source. The search toward it is part of `search_day`. The sky maps are read from the days' folders.


rule list_magnetars:
    """Add the config's source to the list of known magnetars, if the config gives its position."""
    input:
        unpack(reads("list_magnetars", magnetars=optional(CONFIG.known_sources.magnetars))),
    output:
        magnetars=f"{NEW}/source/magnetars.csv",
    log:
        f"{RESULTS}/logs/list_magnetars.log",
    conda:
        ENVIRONMENT
    params:
        **uses("list_magnetars", source=SOURCE_SETTINGS),
    script:
        "../scripts/list_magnetars.py"


rule weigh_source_bursts:
    """Compute the probability that each detection is a burst of the source, given its activity at that time."""
    input:
        unpack(
            reads(
                "weigh_source_bursts",
                livetime=EveryDay(rules.search_day.output.livetime, DAYS),
                detections=EveryDay(rules.search_day.output.detections, DAYS),
                localizations=EveryDay(rules.localize_day.output.localizations, DAYS),
                samples=EveryDay(rules.localize_day.output.samples, DAYS),
            )
        ),
    output:
        detections=f"{NEW}/source/detections.parquet",
        activity=f"{NEW}/source/activity.parquet",
    log:
        f"{RESULTS}/logs/weigh_source_bursts.log",
    conda:
        ENVIRONMENT
    params:
        **uses(
            "weigh_source_bursts",
            settings={
                "source": SOURCE_SETTINGS,
                "search": {"threshold_sigma": CONFIG.search.threshold_sigma},
                **sections("source_search", "source_probability", "systematics", "localization"),
                **sections("classification", "vetoes", "busy"),
            },
        ),
    script:
        "../scripts/weigh_source_bursts.py"
