# From a list of bursts to each magnetar's rates, waiting times and energies.


rule measure_rates:
    """Measure each magnetar's burst rate in each episode, corrected for exposure and completeness."""
    input:
        unpack(
            reads(
                "measure_rates",
                magnetars=KNOWN_SOURCES["magnetars"],
                distances=optional(CONFIG.rates.distances),
                catalog=rules.assemble_catalog.output.catalog,
                systematics=rules.associate_bursts.output.systematics,
                exposure=rules.collect_exposure.output.exposure,
                burst_exposure=rules.collect_exposure.output.bursts,
            )
        ),
    output:
        rates=f"{NEW}/rates.parquet",
        bursts=f"{NEW}/rates/bursts.parquet",
    log:
        f"{RESULTS}/logs/measure_rates.log",
    conda:
        ENVIRONMENT
    params:
        **uses(
            "measure_rates",
            rates=SETTINGS["rates"],
            selection={key: SETTINGS["exposure"][key] for key in ("scatter", "selection_snr")},
            fluence_band_kev=SETTINGS["spectra"]["fluence_band_kev"],
            default_error_deg=CONFIG.systematics.default_error_deg,
            seed=SETTINGS["seed"],
            data_choice=CONFIG.data_choice(),
            triggered_days=[day for day in DAYS if CONFIG.data_choice(date.fromisoformat(day)) == "triggered"],
        ),
    script:
        "../scripts/measure_rates.py"


rule list_outside_selection:
    """List the triggers that are consistent with an active magnetar's position but fail the catalog's selection."""
    input:
        unpack(
            reads(
                "list_outside_selection",
                magnetars=KNOWN_SOURCES["magnetars"],
                triggers=rules.match_gbm_catalog.output.triggers,
                bursts=rules.associate_bursts.output.bursts,
                systematics=rules.associate_bursts.output.systematics,
            )
        ),
    output:
        triggers=f"{NEW}/sources/outside_selection.parquet",
    log:
        f"{RESULTS}/logs/list_outside_selection.log",
    conda:
        ENVIRONMENT
    params:
        **uses(
            "list_outside_selection",
            rates={key: SETTINGS["rates"][key] for key in ("outside_window_days", "outside_match_level")},
            selection=SETTINGS["selection"],
            default_error_deg=CONFIG.systematics.default_error_deg,
        ),
    script:
        "../scripts/list_outside_selection.py"
