# The downloads. They run one at a time on the machine where Snakemake runs. They have a lower priority than the jobs
# that read their files, since those jobs free disk space.


rule download_gbm_day:
    """Download one day's GBM event (TTE) and attitude files."""
    output:
        folder=directory(f"{NEW}/raw/gbm/{{day}}"),
    log:
        f"{RESULTS}/logs/download_gbm_day/{{day}}.log",
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        downloads=1,
    params:
        **uses(
            "download_gbm_day",
            archive=GBM_SOURCE,
            hours=hours_of,
            gbm=GBM_DATA,
            on_board=triggers_of,
        ),
    script:
        "../scripts/download_gbm_day.py"


rule download_gbm_day_again:
    """Download a day's GBM files again for the injections, since the search has deleted its copy."""
    input:
        unpack(reads("download_gbm_day_again", searched=After(rules.search_day.output.livetime))),
    output:
        folder=directory(f"{NEW}/raw/gbm_again/{{day}}"),
    log:
        f"{RESULTS}/logs/download_gbm_day_again/{{day}}.log",
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        downloads=1,
    params:
        **uses(
            "download_gbm_day_again",
            archive=GBM_SOURCE,
            hours=hours_of,
            gbm=GBM_DATA,
            on_board=triggers_of,
        ),
    script:
        "../scripts/download_gbm_day.py"


rule download_bat_rates:
    """Download the BAT count rates at the times of one day's triggers."""
    input:
        unpack(reads("download_bat_rates", triggers=DAY_TRIGGERS)),
    output:
        folder=directory(f"{NEW}/raw/bat_rates/{{day}}"),
    log:
        f"{RESULTS}/logs/download_bat_rates/{{day}}.log",
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        downloads=1,
    params:
        **uses(
            "download_bat_rates",
            archive=BAT_SOURCE,
            imported=IMPORTED_DIGESTS.get,
        ),
    script:
        "../scripts/download_bat_rates.py"


rule download_bat_images:
    """Download the BAT files needed to image those of a day's triggers that are significant in BAT's rates."""
    input:
        unpack(
            reads(
                "download_bat_images",
                triggers=DAY_TRIGGERS,
                rates=f"{NEW}/days/{{day}}/bat_rates.parquet",
                # The imaging needs the localizations, so files downloaded before them would only occupy the disk.
                localizations=DAY_LOCALIZATIONS,
            )
        ),
    output:
        folder=directory(f"{NEW}/raw/bat_images/{{day}}"),
    log:
        f"{RESULTS}/logs/download_bat_images/{{day}}.log",
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        downloads=1,
    params:
        **uses(
            "download_bat_images",
            archive=BAT_SOURCE,
            imported=IMPORTED_DIGESTS.get,
            bat_imaging={
                key: SETTINGS["bat_imaging"][key] for key in ("min_rate_snr", "background_images", "background_days")
            },
            calibration=[kind for kind in ("aperture", "teldef") if not optional(SETTINGS["bat"][kind])],
        ),
    script:
        "../scripts/download_bat_images.py"


rule download_gbm_catalog:
    """Download the catalog of GBM's on-board triggers."""
    output:
        catalog=f"{NEW}/shared/fermigtrig.csv",
    log:
        f"{RESULTS}/logs/download_gbm_catalog.log",
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        downloads=1,
    params:
        **uses(
            "download_gbm_catalog",
            out_of_date=catalog_out_of_date,
            source=CONFIG.gbm.trigger_catalog,
        ),
    script:
        "../scripts/download_gbm_catalog.py"
