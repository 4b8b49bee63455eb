# Time-resolved spectra of the catalog's bright bursts. Only the report reads them.

SLICE_SETTINGS = {key: value for key, value in SETTINGS["slices"].items() if key not in ("enabled", "min_burst_snr")}


rule slice_day:
    """Divide a day's bright bursts into time slices and fit each slice, reusing fits that are still valid."""
    input:
        unpack(
            reads(
                "slice_day",
                database=After(rules.fetch_response.output.database),
                detections=rules.search_day.output.detections,
                cutouts=rules.search_day.output.cutouts,
                bursts=rules.associate_bursts.output.bursts,
                magnetars=rules.associate_bursts.output.per_magnetar,
                subclusters=rules.associate_bursts.output.subclusters,
                systematics=rules.associate_bursts.output.systematics,
            )
        ),
    output:
        slices=f"{NEW}/days/{{day}}/slices.parquet",
    log:
        f"{RESULTS}/logs/slice_day/{{day}}.log",
    conda:
        ENVIRONMENT
    params:
        **uses(
            "slice_day",
            slices={"min_burst_snr": CONFIG.slices.min_burst_snr},
            settings=FIT_SETTINGS | {"slices": SLICE_SETTINGS},
        ),
    script:
        "../scripts/slice_day.py"


rule collect_slices:
    """Combine the days' time slices, and give each the catalog index of its burst."""
    input:
        unpack(
            reads(
                "collect_slices",
                catalog=rules.assemble_catalog.output.catalog,
                slices=EveryDay(rules.slice_day.output.slices, DAYS),
            )
        ),
    output:
        slices=f"{NEW}/slices.parquet",
    log:
        f"{RESULTS}/logs/collect_slices.log",
    conda:
        ENVIRONMENT
    params:
        **uses("collect_slices", settings=sections("spectra") | {"slices": SLICE_SETTINGS}),
    script:
        "../scripts/collect_slices.py"


SLICES = rules.collect_slices.output if CONFIG.slices.enabled else []
