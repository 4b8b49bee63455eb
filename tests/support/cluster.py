"""Run the same workflow on this machine and, from downloaded files, under SLURM, and compare the tables."""

import pandas as pd

from tests.support.workflow import ROOT, SMALL_SIMULATION, Workflow

SLURM = (
    *("--profile", ROOT / "workflow/profiles/slurm"),
    # A cluster without an accounting database has no sacct.
    *("--slurm-status-command", "squeue", "--slurm-init-seconds-before-status-checks", "2"),
    *("--seconds-between-status-checks", "1", "--retries", "0"),
)


def compare_slurm_with_local(target, folder, shared_results, archive):
    """Returns the tables that were compared, and Snakemake's log of the run under SLURM."""
    local = Workflow(folder / "local", shared_results)
    local.run(target, "out/simulated/bat/2020-04-27", **SMALL_SIMULATION | {"days": ["2020-04-27"]})
    url, cluster = archive.publish(local.results / "simulated"), Workflow(folder / "on a cluster", shared_results)
    archives = {"gbm": {"archive": url}, "bat": {"archive": url, "imager": "native"}}
    cluster.run(target, *SLURM, days=["2020-04-27"], **archives)

    paths = (path.relative_to(cluster.results) for path in cluster.results.rglob("*.parquet"))
    names = sorted(str(path.with_suffix("")) for path in paths)
    for name in names:
        pd.testing.assert_frame_equal(cluster.table(name), local.table(name), check_exact=True, obj=name)
    return names, (cluster.results / "logs/snakemake.log").read_text()
