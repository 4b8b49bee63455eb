# From a list of bursts to each magnetar's rates, waiting times and energies.


rule measure_rates:
    """Correct each magnetar's bursts for exposure and completeness, episode by episode."""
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
        ),
    script:
        "../scripts/measure_rates.py"
