"""The version number of each stage of the workflow.

Every job records the version with which it ran. When a version is raised, the next run in an existing results folder
repeats the jobs of that stage.
"""

STAGE_VERSIONS = {
    "fetch_response": 1,
    "place_bank": 1,
    "simulate_day": 2,
    "simulate_bat_day": 1,
    "collect_truth": 2,
    "search_day": 4,
    "collect_livetime": 3,
    "localize_day": 3,
    "collect_triggers": 3,
    "fit_pastro": 3,
    "import_triggers": 3,
    "search_bat_rates": 3,
    "fit_pbat": 2,
    "image_bat_day": 2,
    "find_counterparts": 3,
    "match_gbm_catalog": 3,
    "list_magnetars": 2,
    "weigh_source_bursts": 1,
    "cluster_bursts": 3,
    "associate_bursts": 4,
    "find_candidates": 3,
    "fit_day": 4,
    "assemble_catalog": 4,
    "export_catalog": 5,
    "file_samples": 2,
    "slice_day": 2,
    "collect_slices": 1,
    "expose_day": 1,
    "collect_exposure": 3,
    "inject_day": 4,
    "measure_efficiency": 2,
    "measure_rates": 3,
    "list_outside_selection": 2,
    "collect_raw_files": 1,
    "build_report": 6,
    "follow_up_day": 5,
    "search_followup_rates": 2,
    "answer_followups": 3,
    "report_followups": 4,
}
"""The version of each Snakemake rule. Raise it when the rule gives other results for the same inputs and settings."""
