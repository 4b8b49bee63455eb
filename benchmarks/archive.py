"""Time the stages that combine all days of 2013–2025, and the report of 1,200 bursts."""

from pathlib import Path

import pandas as pd
import yaml

from benchmarks.days import apart
from benchmarks.jobs import ROOT, snakemake
from benchmarks.thirteen_years import FITTED_DURATION_S, write_days
from tests.support.workflow import SMALL_SIMULATION

PAPER = yaml.safe_load((ROOT / "config/examples/paper.yaml").read_text()) | {"results": "out", "method": "default"}
PAPER["gbm"]["trigger_catalog"], PAPER["selection"]["min_pastro"] = "none", 0
STAGES = (
    *("collect_livetime", "collect_raw_files", "collect_triggers", "fit_pastro", "fit_pbat", "find_counterparts"),
    *("match_gbm_catalog", "cluster_bursts", "associate_bursts", "find_candidates", "list_outside_selection"),
    *("assemble_catalog", "export_catalog", "file_samples", "collect_exposure", "measure_rates"),
)
ONLY_THESE = "--allowed-rules", *STAGES, "catalog", "build_report"


def time_stages(folder: Path) -> None:
    cost = snakemake(folder, PAPER, "catalog", *ONLY_THESE, cores=2)
    triggers, bursts = (
        len(pd.read_parquet(folder / f"out/{name}.parquet")) for name in ("significance/all_triggers", "catalog")
    )
    print(
        f"stages over all days, {triggers} triggers and {bursts} bursts: {cost.seconds:.0f} s, {cost.gigabytes:.2f} GB"
    )


def time_report(folder: Path) -> None:
    fewer = PAPER | {"selection": {"max_duration_s": 2 * FITTED_DURATION_S, "min_pastro": 0}}
    snakemake(folder, fewer, "measure_rates", *ONLY_THESE, cores=2)
    bursts = len(pd.read_parquet(folder / "out/catalog.parquet"))
    cost = snakemake(folder, fewer, "build_report", "--force", *ONLY_THESE, cores=2)
    print(f"report of {bursts} bursts: {cost.seconds:.0f} s, {cost.gigabytes:.2f} GB")


def main(scratch: Path) -> None:
    snakemake(scratch / "small", SMALL_SIMULATION, "assemble_catalog", "exposure", cores=2)
    apart(write_days, scratch / "small/out", scratch / "years/out")
    time_stages(scratch / "years")
    time_report(scratch / "years")
