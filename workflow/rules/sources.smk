# From triggers to sources, known and new. The sky maps are read from their days' folders. They are not listed as
# inputs, because the table of triggers already depends on the jobs that make them.

GBM_CATALOG = CONFIG.gbm.trigger_catalog


rule match_gbm_catalog:
    """Match the triggers with GBM's on-board trigger catalog, and write the final table of triggers."""
    input:
        unpack(
            reads(
                "match_gbm_catalog",
                triggers=rules.fit_pbat.output.triggers,
                catalog=(
                    [rules.download_gbm_catalog.output.catalog] if is_remote(GBM_CATALOG) else optional(GBM_CATALOG)
                ),
            )
        ),
    output:
        triggers=f"{NEW}/triggers.parquet",
    log:
        f"{RESULTS}/logs/match_gbm_catalog.log",
    conda:
        ENVIRONMENT
    params:
        **uses(
            "match_gbm_catalog",
            tolerance_s=CONFIG.gbm.catalog_match_s,
            is_downloaded=is_remote(GBM_CATALOG),
        ),
    script:
        "../scripts/match_gbm_catalog.py"


rule cluster_bursts:
    """Select the magnetar-like triggers, and cluster them by position and time."""
    input:
        unpack(reads("cluster_bursts", triggers=rules.match_gbm_catalog.output.triggers)),
    output:
        selected=f"{NEW}/sources/selected.parquet",
        threshold_scan=f"{NEW}/sources/threshold_scan.parquet",
        pair_densities=f"{NEW}/sources/pair_densities.parquet",
    log:
        f"{RESULTS}/logs/cluster_bursts.log",
    conda:
        ENVIRONMENT
    params:
        **uses(
            "cluster_bursts",
            selection=SETTINGS["selection"],
            clustering=SETTINGS["clustering"],
            default_error_deg=CONFIG.systematics.default_error_deg,
            seed=SETTINGS["seed"],
        ),
    script:
        "../scripts/cluster_bursts.py"


rule associate_bursts:
    """Combine each subcluster's sky maps, identify its source, and list the periods of high activity."""
    input:
        unpack(
            reads(
                "associate_bursts",
                **KNOWN_SOURCES,
                triggers=rules.match_gbm_catalog.output.triggers,
                selected=rules.cluster_bursts.output.selected,
                counterparts=rules.find_counterparts.output.counterparts,
                weighed=[rules.weigh_source_bursts.output.detections] if SOURCE else [],
                overrides=optional(CONFIG.association.overrides),
            )
        ),
    output:
        subclusters=f"{NEW}/subclusters.parquet",
        busy_periods=f"{NEW}/busy_periods.parquet",
        bursts=f"{NEW}/sources/bursts.parquet",
        systematics=f"{NEW}/sources/systematics.parquet",
        per_magnetar=f"{NEW}/sources/bursts_per_magnetar.parquet",
        counts=f"{NEW}/sources/burst_counts.parquet",
        overrides=f"{NEW}/sources/overrides.parquet",
        skymaps=directory(f"{NEW}/sources/skymaps"),
    log:
        f"{RESULTS}/logs/associate_bursts.log",
    conda:
        ENVIRONMENT
    params:
        **uses(
            "associate_bursts",
            has_maps=bool(DAYS),
            association=SETTINGS["association"],
            outbursts=SETTINGS["outbursts"],
            systematics=SETTINGS["systematics"],
            anchors={key: SETTINGS["counterparts"][key] for key in ("min_psource", "match_radius_arcmin")},
            source=SOURCE_SETTINGS,
            source_probability=SETTINGS["source_probability"],
            window_days=CONFIG.clustering.time_window_days,
        ),
    script:
        "../scripts/associate_bursts.py"


rule find_candidates:
    """Look for new sources in the BAT positions, the subclusters and the unclustered bursts."""
    input:
        unpack(
            reads(
                "find_candidates",
                **KNOWN_SOURCES,
                bursts=rules.associate_bursts.output.bursts,
                subclusters=rules.associate_bursts.output.subclusters,
                systematics=rules.associate_bursts.output.systematics,
                peaks=rules.find_counterparts.output.peaks,
                images=rules.find_counterparts.output.images,
            )
        ),
    output:
        candidates=f"{NEW}/candidates.parquet",
        bat_positions=f"{NEW}/sources/bat_positions.parquet",
        stack_peaks=f"{NEW}/sources/stack_peaks.parquet",
        stacks=directory(f"{NEW}/sources/stacks"),
    log:
        f"{RESULTS}/logs/find_candidates.log",
    conda:
        ENVIRONMENT
    params:
        **uses(
            "find_candidates",
            has_maps=bool(DAYS),
            candidates=SETTINGS["candidates"],
            clustering=SETTINGS["clustering"],
            default_error_deg=CONFIG.systematics.default_error_deg,
            match_radius_arcmin=CONFIG.counterparts.match_radius_arcmin,
            seed=SETTINGS["seed"],
        ),
    script:
        "../scripts/find_candidates.py"
