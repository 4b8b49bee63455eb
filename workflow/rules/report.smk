# The HTML report, and the list of all the raw files that were read.

HAS_INJECTIONS = bool({"injections", "measure_efficiency"} & set(COMMAND_LINE.words))


rule collect_raw_files:
    """List the raw files that the jobs of all days have read."""
    input:
        unpack(
            reads(
                "collect_raw_files",
                gbm=EveryDay(rules.search_day.output.raw_files, DAYS),
                bat_rates=EveryDay(rules.search_bat_rates.output.files, RATE_DAYS),
                bat_images=EveryDay(rules.image_bat_day.output.files, IMAGE_DAYS),
            )
        ),
    output:
        raw_files=f"{NEW}/provenance/raw_files.parquet",
    log:
        f"{RESULTS}/logs/collect_raw_files.log",
    conda:
        ENVIRONMENT
    params:
        **uses("collect_raw_files"),
    script:
        "../scripts/collect_raw_files.py"


rule build_report:
    """Write the report's pages, and draw the figures whose data have changed."""
    input:
        unpack(
            reads(
                "build_report",
                catalog=rules.assemble_catalog.output.catalog,
                exports=list(rules.export_catalog.output),
                xray_binaries=KNOWN_SOURCES["xray_binaries"],
                hard_xray_sources=KNOWN_SOURCES["hard_xray_sources"],
                light_curves=rules.assemble_catalog.output.light_curves,
                triggers=rules.match_gbm_catalog.output.triggers,
                all_triggers=[] if CONFIG.triggers else rules.collect_triggers.output.all_triggers,
                livetime=rules.collect_livetime.output.livetime,
                raw_files=rules.collect_raw_files.output.raw_files,
                images=rules.find_counterparts.output.images,
                peaks=rules.find_counterparts.output.peaks,
                counterparts=rules.find_counterparts.output.counterparts,
                pair_densities=rules.cluster_bursts.output.pair_densities,
                threshold_scan=rules.cluster_bursts.output.threshold_scan,
                subclusters=rules.associate_bursts.output.subclusters,
                busy_periods=rules.associate_bursts.output.busy_periods,
                magnetars=rules.associate_bursts.output.per_magnetar,
                candidates=rules.find_candidates.output.candidates,
                bat_positions=rules.find_candidates.output.bat_positions,
                stack_peaks=rules.find_candidates.output.stack_peaks,
                exposure=rules.collect_exposure.output.exposure,
                candidate_exposure=rules.collect_exposure.output.candidates,
                exposure_map=rules.collect_exposure.output.sky,
                rates=rules.measure_rates.output.rates,
                source_bursts=rules.measure_rates.output.bursts,
                outside_selection=rules.list_outside_selection.output.triggers,
                activity=rules.weigh_source_bursts.output.activity if SOURCE else [],
                slices=SLICES[0] if SLICES else [],
                truth=TRUTH[0] if TRUTH else [],
                efficiency=After(rules.measure_efficiency.output.efficiency if HAS_INJECTIONS else []),
            )
        ),
    output:
        index=f"{NEW}/report/index.html",
    log:
        f"{RESULTS}/logs/build_report.log",
    conda:
        ENVIRONMENT
    threads: 2
    params:
        **uses(
            "build_report",
            efficiency=efficiency_digest,
            source=SOURCE_SETTINGS,
            confusion_radius_deg=CONFIG.source_probability.confusion_radius_deg,
            spin={key: SETTINGS["spin"][key] for key in ("bunch_gap_periods", "harmonics", "draws")},
            seed=SETTINGS["seed"],
            figures=SETTINGS["figures"],
            spectra={key: SETTINGS["spectra"][key] for key in ("fluence_band_kev", "min_goodness")},
            exposure={key: SETTINGS["exposure"][key] for key in ("kt_kev", "duration_s")},
            classification=SETTINGS["classification"],
            stack_kernel_deg=CONFIG.candidates.stack_kernel_deg,
            has_followups=bool(CONFIG.followups),
            min_pair_probability=CONFIG.clustering.min_pair_probability,
            default_error_deg=CONFIG.systematics.default_error_deg,
            systematics=SETTINGS["systematics"],
        ),
    script:
        "../scripts/build_report.py"
