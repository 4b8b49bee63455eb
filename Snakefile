# magnetrawl finds magnetar bursts in Fermi/GBM and Swift/BAT data. Without --configfile, this workflow runs the demo.
# The included files define the stages, and the rules below are the targets that a user can name.

from snakemake.utils import min_version

min_version("9.0")


include: "workflow/rules/config.smk"
include: "workflow/rules/common.smk"
include: "workflow/rules/response.smk"
include: "workflow/rules/simulate.smk"
include: "workflow/rules/search.smk"
include: "workflow/rules/triggers.smk"
include: "workflow/rules/one_source.smk"
include: "workflow/rules/download.smk"
include: "workflow/rules/bat.smk"
include: "workflow/rules/sources.smk"
include: "workflow/rules/catalog.smk"
include: "workflow/rules/slices.smk"
include: "workflow/rules/exposure.smk"
include: "workflow/rules/rates.smk"
include: "workflow/rules/injections.smk"
include: "workflow/rules/report.smk"
include: "workflow/rules/followups.smk"


rule search:
    """Search each day's GBM data for triggers, and sum up the live time."""
    input:
        target("search", rules.collect_livetime.output, TRUTH),


rule triggers:
    """Localize, classify and veto the triggers, and compute their p_astro and p_bat."""
    input:
        target("triggers", "search", rules.match_gbm_catalog.output),


rule sources:
    """Select the magnetar-like bursts, associate them with known sources, and look for new sources."""
    input:
        target(
            "sources",
            "triggers",
            rules.find_candidates.output,
            rules.list_outside_selection.output,
            rules.collect_raw_files.output,
        ),


rule catalog:
    """Make the burst catalog and, with `slices.enabled`, the time-resolved spectra."""
    input:
        target("catalog", "sources", rules.export_catalog.output, rules.file_samples.output, SLICES),


rule exposure:
    """Compute how long each magnetar and candidate was observed on each day, and down to which fluence."""
    input:
        target("exposure", "sources", rules.collect_exposure.output),


rule rates:
    """Measure each magnetar's burst rates, fluence distribution, waiting times and energies."""
    input:
        target("rates", "catalog", "exposure", rules.measure_rates.output),


rule injections:
    """Measure the detection efficiency by injecting bursts. This reads the raw files a second time."""
    input:
        target("injections", rules.measure_efficiency.output),


rule followups:
    """Find a detection or upper limits for each row of the table `followups`."""
    input:
        target("followups", rules.answer_followups.output),


rule all:
    """Make the report and all other results, except for the injections."""
    default_target: True
    input:
        target(
            "all",
            *([] if ONLY_FOLLOWUPS else ["rates", rules.build_report.output]),
            rules.report_followups.output if CONFIG.followups else [],
        ),


include: "workflow/rules/run.smk"
