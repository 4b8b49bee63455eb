# Downloads. They run where Snakemake does, one at a time, and give way to the jobs that use up their files.


rule download_gbm_day:
    """Fetch a day's TTE and attitude files."""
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
    """Fetch the same files for the injections."""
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
    """Fetch the BAT rates at a day's triggers."""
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
    """Fetch what it takes to image those of a day's triggers that show in the rates."""
    input:
        unpack(
            reads(
                "download_bat_images",
                triggers=DAY_TRIGGERS,
                rates=f"{NEW}/days/{{day}}/bat_rates.parquet",
                # Without them the imaging could not start, and the files would only take up room.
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
    """Fetch the GBM trigger catalog."""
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
