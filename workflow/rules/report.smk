# The report, the record of what made it, and what a run says at its start and end.

import os

from snakemake.script import PythonScript

from magnetrawl.download import remove_other_days
from magnetrawl.followups import summary_lines
from magnetrawl.jobs import forecast, start_jobs_warm
from magnetrawl.provenance import record_run
from magnetrawl.report import announce_news, closing_lines
from magnetrawl.tables import read_table


rule collect_raw_files:
    """List the raw files of every day."""
    input:
        gbm=every_day(rules.search_day.output.raw_files),
        bat_rates=every_day(rules.search_bat_rates.output.files, RATE_DAYS),
        bat_images=every_day(rules.image_bat_day.output.files, IMAGE_DAYS),
    output:
        raw_files=f"{RESULTS}/provenance/raw_files.parquet",
    log:
        f"{RESULTS}/logs/collect_raw_files.log",
    conda:
        ENVIRONMENT
    params:
        version=stage("collect_raw_files"),
    script:
        "../scripts/collect_raw_files.py"


rule build_report:
    """Draw the figures that have changed, and write the pages."""
    input:
        catalog=rules.assemble_catalog.output.catalog,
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
        exposure=f"{RESULTS}/exposure.parquet",
        candidate_exposure=f"{RESULTS}/exposure/candidates.parquet",
        exposure_map=f"{RESULTS}/exposure/sky.fits",
        rates=f"{RESULTS}/rates.parquet",
        source_bursts=f"{RESULTS}/rates/bursts.parquet",
        truth=TRUTH[0] if TRUTH else [],
    output:
        index=f"{RESULTS}/report/index.html",
    log:
        f"{RESULTS}/logs/build_report.log",
    conda:
        ENVIRONMENT
    threads: 2
    params:
        version=stage("build_report"),
        efficiency=efficiency_dated,
        has_followups=bool(CONFIG.followups),
        min_pair_probability=CONFIG.clustering.min_pair_probability,
        default_error_deg=CONFIG.systematics.default_error_deg,
    script:
        "../scripts/build_report.py"


if workflow.is_main_process and not SIMULATED:
    to_search = [day for day in DAYS if not Path(f"{RESULTS}/days/{day}/detections.parquet").exists()]
    if to_search:
        on_disk = len(to_search) if CONFIG.downloads.keep else CONFIG.downloads.max_days_on_disk
        hours = [len(list(hours_of(day))) for day in to_search]
        cost = forecast(hours, CONFIG.slides.count, downloads=is_remote(CONFIG.gbm.archive), days_on_disk=on_disk)
        print(cost, file=sys.stderr)


onstart:
    if workflow.local_exec:
        start_jobs_warm(PythonScript)
    else:
        # The nodes of a cluster may not see this machine's cache.
        os.environ.update(MAGNETRAWL_OWN_RESPONSE="1")
    note_forced_jobs()
    record_run(Path(RESULTS, "provenance"), SETTINGS)
    remove_other_days(Path(RESULTS, "raw"), {*DAYS, *RATE_DAYS, *FOLLOWUP_DAYS})


onsuccess:
    outputs = {str(path) for job in workflow.dag.jobs if not job.wildcards_dict for path in job.output}
    lines = list(closing_lines(Path(RESULTS), set(map(Path, outputs))))
    if str(rules.answer_followups.output.answers) in outputs:
        tables = map(read_table, (rules.answer_followups.output.answers, rules.answer_followups.output.stacks))
        lines[:0] = summary_lines(*tables, CONFIG.followup_search.max_false_alarm_probability)
    if str(rules.find_candidates.output.candidates) in outputs:
        lines += announce_news(Path(RESULTS), CONFIG.news.quiet_days)
    print(*lines, sep="\n", file=sys.stderr)
