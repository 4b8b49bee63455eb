# The Swift/BAT follow-up: every trigger is measured in BAT's count rates, and those that BAT saw are imaged.


rule search_bat_rates:
    """Measure the SNR in BAT's count rates at each of a day's triggers, and at shifted times for comparison."""
    input:
        unpack(
            reads(
                "search_bat_rates",
                triggers=DAY_TRIGGERS,
                simulated=SIMULATED_BAT,
                downloaded=downloaded(CONFIG.bat.archive, "bat_rates"),
            )
        ),
    output:
        rates=f"{NEW}/days/{{day}}/bat_rates.parquet",
        files=f"{NEW}/days/{{day}}/bat_rate_files.txt",
    log:
        f"{RESULTS}/logs/search_bat_rates/{{day}}.log",
    priority: 1
    conda:
        ENVIRONMENT
    params:
        **uses(
            "search_bat_rates",
            raw_files=bat_files("bat_rates", "days/{day}/bat_rate_files.txt", RATE_FILES),
            imported=IMPORTED_DIGESTS.get,
            bat_rates=SETTINGS["bat_rates"],
        ),
    script:
        "../scripts/search_bat_rates.py"


rule fit_pbat:
    """Compute p_bat, the probability that BAT saw a trigger, from the on-time and the time-shifted SNRs."""
    input:
        unpack(
            reads(
                "fit_pbat",
                triggers=GBM_TRIGGERS,
                rates=EveryDay(rules.search_bat_rates.output.rates, RATE_DAYS),
            )
        ),
    output:
        triggers=f"{NEW}/bat/triggers.parquet",
    log:
        f"{RESULTS}/logs/fit_pbat.log",
    conda:
        ENVIRONMENT
    params:
        **uses(
            "fit_pbat",
            has_archive=CONFIG.bat.archive != "none",
            pbat=SETTINGS["pbat"],
            recent_days=RECENT_BAT_DAYS,
        ),
    script:
        "../scripts/fit_pbat.py"


rule image_bat_day:
    """Image the day's triggers that are significant in BAT's rates, and other observations for the background."""
    input:
        unpack(
            reads(
                "image_bat_day",
                triggers=DAY_TRIGGERS,
                localizations=DAY_LOCALIZATIONS,
                rates=rules.search_bat_rates.output.rates,
                aperture=optional(CONFIG.bat.aperture),
                teldef=optional(CONFIG.bat.teldef),
                simulated=SIMULATED_BAT,
                downloaded=downloaded(CONFIG.bat.archive, "bat_images"),
            )
        ),
    output:
        images=f"{NEW}/days/{{day}}/bat_images.parquet",
        peaks=f"{NEW}/days/{{day}}/bat_peaks.parquet",
        files=f"{NEW}/days/{{day}}/bat_image_files.txt",
    log:
        f"{RESULTS}/logs/image_bat_day/{{day}}.log",
    priority: 1
    conda:
        "../../envs/heasoft.yaml" if IMAGER == "heasoft" else ENVIRONMENT
    params:
        **uses(
            "image_bat_day",
            imager=IMAGER,
            raw_files=bat_files(
                "bat_images",
                "days/{day}/bat_image_files.txt",
                (*IMAGE_FILES, "attitude", "detector_map", "aperture", "teldef"),
                CONFIG.bat_imaging.background_days,
            ),
            imported=IMPORTED_DIGESTS.get,
            bat_imaging={key: value for key, value in SETTINGS["bat_imaging"].items() if key != "min_pbat"},
            seed=SETTINGS["seed"],
        ),
    script:
        "../scripts/image_bat_day.py"


rule find_counterparts:
    """Compute the probabilities of the peaks in the BAT images, and choose each trigger's most likely peak."""
    input:
        unpack(
            reads(
                "find_counterparts",
                **KNOWN_SOURCES,
                triggers=rules.fit_pbat.output.triggers,
                images=EveryDay(rules.image_bat_day.output.images, IMAGE_DAYS),
                peaks=EveryDay(rules.image_bat_day.output.peaks, IMAGE_DAYS),
            )
        ),
    output:
        images=f"{NEW}/bat/images.parquet",
        peaks=f"{NEW}/bat/peaks.parquet",
        counterparts=f"{NEW}/bat/counterparts.parquet",
        magnetars=f"{NEW}/bat/localized_magnetars.parquet",
    log:
        f"{RESULTS}/logs/find_counterparts.log",
    conda:
        ENVIRONMENT
    params:
        **uses(
            "find_counterparts",
            bat_imaging=SETTINGS["bat_imaging"],
            counterparts=SETTINGS["counterparts"],
            systematics=SETTINGS["systematics"],
            recent_days=RECENT_BAT_DAYS,
        ),
    script:
        "../scripts/find_counterparts.py"
