# The Swift/BAT follow-up: rates for every trigger, then images for those that BAT saw.

RATE_FILES = ("rates",)
IMAGE_FILES = ("events", "scaled_map")


rule search_bat_rates:
    """Measure a day's triggers in the BAT rates, on time and at shifted times."""
    input:
        triggers=GBM_TRIGGERS if CONFIG.triggers else rules.search_day.output.detections,
        simulated=simulated_bat_files,
    output:
        rates=f"{RESULTS}/days/{{day}}/bat_rates.parquet",
        files=f"{RESULTS}/days/{{day}}/bat_rate_files.txt",
    log:
        f"{RESULTS}/logs/search_bat_rates/{{day}}.log",
    params:
        archive=bat_archive,
        files=bat_file_names("rate", *RATE_FILES),
        bat_rates=SETTINGS["bat_rates"],
    script:
        "../scripts/search_bat_rates.py"


rule fit_pbat:
    """Weigh the on-time BAT SNRs against the shifted ones."""
    input:
        triggers=GBM_TRIGGERS,
        rates=expand(rules.search_bat_rates.output.rates, day=bat_days("rate", *RATE_FILES)),
    output:
        triggers=f"{RESULTS}/bat/triggers.parquet",
    log:
        f"{RESULTS}/logs/fit_pbat.log",
    params:
        has_archive=CONFIG.bat.archive != "none",
        pbat=SETTINGS["pbat"],
    script:
        "../scripts/fit_pbat.py"


rule image_bat_day:
    """Image a day's triggers that BAT saw, and shifted times in other observations."""
    input:
        triggers=rules.fit_pbat.output.triggers,
        aperture=optional(CONFIG.bat.aperture),
        teldef=optional(CONFIG.bat.teldef),
        simulated=simulated_bat_files,
    output:
        images=f"{RESULTS}/days/{{day}}/bat_images.parquet",
        peaks=f"{RESULTS}/days/{{day}}/bat_peaks.parquet",
        files=f"{RESULTS}/days/{{day}}/bat_image_files.txt",
    log:
        f"{RESULTS}/logs/image_bat_day/{{day}}.log",
    conda:
        "../../envs/heasoft.yaml" if IMAGER == "heasoft" else None
    params:
        imager=IMAGER,
        library=LIBRARY,
        archive=bat_archive,
        files=bat_file_names("image", *IMAGE_FILES, "attitude", "detector_map", "aperture", "teldef"),
        bat_imaging=SETTINGS["bat_imaging"],
        seed=SETTINGS["seed"],
    script:
        "../scripts/image_bat_day.py"


IMAGE_DAYS = bat_days("image", *IMAGE_FILES)


rule find_counterparts:
    """Give every peak its probabilities, and each trigger its likeliest peak."""
    input:
        **KNOWN_SOURCES,
        triggers=rules.fit_pbat.output.triggers,
        images=expand(rules.image_bat_day.output.images, day=IMAGE_DAYS),
        peaks=expand(rules.image_bat_day.output.peaks, day=IMAGE_DAYS),
    output:
        images=f"{RESULTS}/bat/images.parquet",
        peaks=f"{RESULTS}/bat/peaks.parquet",
        counterparts=f"{RESULTS}/bat/counterparts.parquet",
        magnetars=f"{RESULTS}/bat/localized_magnetars.parquet",
    log:
        f"{RESULTS}/logs/find_counterparts.log",
    params:
        counterparts=SETTINGS["counterparts"],
        systematics=SETTINGS["systematics"],
    script:
        "../scripts/find_counterparts.py"
