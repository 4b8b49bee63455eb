# The burst catalog: the spectral fits, the table itself, and its exports.

FIT_SETTINGS = sections("window", "spectra", "channels", "seed") | {
    "vetoes": {"saturation_hz": CONFIG.vetoes.saturation_hz}
}


rule fit_day:
    """Fit the spectral models to one day's bursts, reusing earlier fits whose inputs have not changed."""
    input:
        unpack(
            reads(
                "fit_day",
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
        fits=f"{NEW}/days/{{day}}/fits.parquet",
    log:
        f"{RESULTS}/logs/fit_day/{{day}}.log",
    conda:
        ENVIRONMENT
    params:
        **uses(
            "fit_day",
            settings=FIT_SETTINGS,
        ),
    script:
        "../scripts/fit_day.py"


rule assemble_catalog:
    """Number the selected bursts, join their fits, and add their barycentric times, spin phases and luminosities."""
    input:
        unpack(
            reads(
                "assemble_catalog",
                bursts=rules.associate_bursts.output.bursts,
                fits=EveryDay(rules.fit_day.output.fits, DAYS),
                magnetars=KNOWN_SOURCES["magnetars"],
                distances=optional(CONFIG.rates.distances),
                par_files=list(CONFIG.spin.par_files.values()),
            )
        ),
    output:
        catalog=f"{NEW}/catalog.parquet",
        light_curves=f"{NEW}/light_curves.parquet",
    log:
        f"{RESULTS}/logs/assemble_catalog.log",
    conda:
        ENVIRONMENT
    params:
        **uses(
            "assemble_catalog",
            settings=sections("spectra"),
            # Job records store this setting as a list of pairs, so another form would repeat the job.
            par_files=list(CONFIG.spin.par_files.items()),
            max_offset_deg=CONFIG.spin.max_offset_deg,
        ),
    script:
        "../scripts/assemble_catalog.py"


rule export_catalog:
    """Write the catalog as CSV, FITS, a machine-readable table, a VOTable and LaTeX."""
    input:
        unpack(reads("export_catalog", catalog=rules.assemble_catalog.output.catalog)),
    output:
        csv=f"{NEW}/catalog.csv",
        columns=f"{NEW}/catalog_columns.csv",
        fits=f"{NEW}/catalog.fits",
        mrt=f"{NEW}/catalog.mrt",
        votable=f"{NEW}/catalog.vot",
        latex=f"{NEW}/catalog.tex",
    log:
        f"{RESULTS}/logs/export_catalog.log",
    conda:
        ENVIRONMENT
    params:
        **uses("export_catalog", settings=sections("spectra", "latex")),
    script:
        "../scripts/export_catalog.py"


rule file_samples:
    """Store each burst's posterior samples in files named after its catalog index."""
    input:
        unpack(
            reads(
                "file_samples",
                catalog=rules.assemble_catalog.output.catalog,
                localizations=EveryDay(rules.localize_day.output.samples, DAYS),
                fits=EveryDay(rules.fit_day.output.fits, DAYS),
            )
        ),
    output:
        samples=directory(f"{NEW}/samples"),
    log:
        f"{RESULTS}/logs/file_samples.log",
    conda:
        ENVIRONMENT
    params:
        **uses("file_samples"),
    script:
        "../scripts/file_samples.py"
