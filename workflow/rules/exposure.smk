# How long each source was observed and down to which fluence, computed from the results of the search.

from magnetrawl.provenance import fingerprint

MAGNETARS_FINGERPRINT = fingerprint("expose_day", known.magnetars)


rule expose_day:
    """Compute one day's sensitivity as a function of time, toward each magnetar and over the whole sky."""
    input:
        unpack(
            reads(
                "expose_day",
                database=After(rules.fetch_response.output.database),
                livetime=rules.search_day.output.livetime,
                detections=rules.search_day.output.detections,
                magnetars=After(KNOWN_SOURCES["magnetars"]),
            )
        ),
    output:
        exposure=f"{NEW}/days/{{day}}/exposure.parquet",
    log:
        f"{RESULTS}/logs/expose_day/{{day}}.log",
    conda:
        ENVIRONMENT
    params:
        **uses(
            "expose_day",
            # The list shipped with magnetrawl may change with a release but is not an input, so its hash is a setting.
            magnetars=MAGNETARS_FINGERPRINT,
            settings={
                "source": SOURCE_SETTINGS,
                "channels": SETTINGS["channels"],
                "exposure": {key: SETTINGS["exposure"][key] for key in ("kt_kev", "duration_s", "selection_snr")},
                "search": {"threshold_sigma": CONFIG.search.threshold_sigma},
                "vetoes": {"min_snr_without_best_detector": CONFIG.vetoes.min_snr_without_best_detector},
                "spectra": {"fluence_band_kev": SETTINGS["spectra"]["fluence_band_kev"]},
            },
        ),
    script:
        "../scripts/expose_day.py"


rule collect_exposure:
    """Compute each source's daily exposure and completeness, excluding Earth occultation and high activity."""
    input:
        unpack(
            reads(
                "collect_exposure",
                days=EveryDay(rules.expose_day.output.exposure, DAYS),
                magnetars=KNOWN_SOURCES["magnetars"],
                triggers=rules.match_gbm_catalog.output.triggers,
                thresholds=[] if CONFIG.triggers else [rules.fit_pastro.output.thresholds],
                bursts=rules.associate_bursts.output.bursts,
                busy_periods=rules.associate_bursts.output.busy_periods,
                candidates=rules.find_candidates.output.candidates,
                activity=[rules.weigh_source_bursts.output.activity] if SOURCE else [],
            )
        ),
    output:
        exposure=f"{NEW}/exposure.parquet",
        candidates=f"{NEW}/exposure/candidates.parquet",
        bursts=f"{NEW}/exposure/bursts.parquet",
        sky=f"{NEW}/exposure/sky.fits",
    log:
        f"{RESULTS}/logs/collect_exposure.log",
    conda:
        ENVIRONMENT
    params:
        **uses(
            "collect_exposure",
            settings={
                "exposure": SETTINGS["exposure"],
                "source": SOURCE_SETTINGS,
                "source_probability": {
                    key: SETTINGS["source_probability"][key] for key in ("faults_per_day", "full_veto_snr")
                },
                "search": {"threshold_sigma": CONFIG.search.threshold_sigma},
                "selection": {"min_pastro": CONFIG.selection.min_pastro},
                "spectra": {"fluence_band_kev": SETTINGS["spectra"]["fluence_band_kev"]},
            },
        ),
    script:
        "../scripts/collect_exposure.py"
