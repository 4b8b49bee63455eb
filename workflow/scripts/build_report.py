"""Draw the figures whose data have changed, and write the pages of the HTML report."""

from dataclasses import replace
from pathlib import Path

from magnetrawl.config import Classification, Exposure, Figures, NamedSource, Spectra, Spin, Systematics
from magnetrawl.jobs import job
from magnetrawl.report import Run, build_report

with job(snakemake) as task:
    # `in_place` gives the path in the results folder. The report is updated there, so that unchanged figures are kept.
    folder, params = task.in_place(snakemake.output.index).parent, snakemake.params
    source_lists = {key: snakemake.input.get(key) for key in ("xray_binaries", "hard_xray_sources")}
    # These inputs are not Parquet tables, or the report reads them by itself.
    not_tables = (*source_lists, "exports", "raw_files", "exposure_map", "efficiency")
    tables = {name: path for name, path in snakemake.input.items() if name not in not_tables}
    run = Run.read(folder.parent, tables, params.min_pair_probability, params.default_error_deg)
    run = replace(run, spin=Spin(**params.spin), seed=params.seed, spectra=Spectra(**params.spectra))
    run = replace(run, systematics=Systematics(**params.systematics), figures=Figures(**params.figures))
    run = replace(run, exposure=Exposure(**params.exposure), classification=Classification(**params.classification))
    run = replace(run, stack_kernel_deg=params.stack_kernel_deg, source_lists=source_lists)
    run = replace(run, exports=[Path(path) for path in snakemake.input.exports])
    if params.source:
        # The config names one `source`, so the report is about that source.
        run = run.about(NamedSource(**params.source), params.confusion_radius_deg)
    if not params.has_followups:
        # A run with only follow-ups writes index.html too, and must write it again after this job has replaced it.
        task.invalidate("report_followups")
    build_report(run, folder, snakemake.threads, redraw_all=task.is_forced, has_followups=params.has_followups)
