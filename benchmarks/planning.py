"""Time the planning of a run of 2013–2025, and the check that a finished run has nothing left to do."""

from pathlib import Path

from benchmarks.archive import PAPER
from benchmarks.jobs import snakemake


def main(scratch: Path) -> None:
    cost = snakemake(scratch, PAPER, "--dry-run")
    print(f"dry run of 2013–2025: {cost.seconds:.0f} s, {cost.gigabytes:.2f} GB")
    # With --until, Snakemake builds its own DAG, as it does at the start of a real run.
    cost = snakemake(scratch, PAPER, "--dry-run", "--until", "build_report", "export_catalog", "file_samples")
    print(f"the same with Snakemake's DAG and its list of jobs: {cost.seconds:.0f} s, {cost.gigabytes:.2f} GB")
    snakemake(scratch, PAPER, snakefile=Path(__file__).with_name("finished.smk"))
    cost = snakemake(scratch, PAPER)
    assert "Nothing to be done" in (scratch / "errors.txt").read_text()
    print(f"a finished run of 2013–2025, with nothing to do: {cost.seconds:.0f} s, {cost.gigabytes:.2f} GB")
