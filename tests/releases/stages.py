"""Run each stage alone on the released folder. `python -m tests.releases.stages` records what they give.

Stages that walk Markov chains or place templates take another path on another processor. Of those, a few columns are
compared, within their scatter over seeds; the others need only be there.
"""

import json
import logging
import os
import pickle
import re
import runpy
import shutil
import subprocess
import sys
from contextlib import contextmanager
from datetime import timedelta
from pathlib import Path
from tempfile import TemporaryDirectory
from types import SimpleNamespace

import numpy as np

from magnetrawl import jobs
from magnetrawl.files import remove
from magnetrawl.provenance import STAGE_VERSIONS
from magnetrawl.tables import read_table
from tests.releases.digests import digest
from tests.releases.folder import FIRST_RELEASE, unpacked
from tests.support.workflow import ROOT, Workflow

RECORDS = Path(__file__).with_name("recorded")
SAMPLED = {
    "place_bank": r":(rows|alpha|beta|epeak_kev|area_cm2)$",
    "localize_day": r"localizations.parquet:(rows|ra_median|dec_median|band_epeak_median|area90_deg2|spectrum_model)$",
    "fit_pastro": r"triggers.parquet:(rows|pastro|snr)$|thresholds.parquet:(rows|snr2)$",
    "weigh_source_bursts": r"activity.parquet:exposure_s$|detections.parquet:source_probability$",
    "slice_day": r":(rows|start_s|stop_s|snr|energy_flux|kt_median_ottb)$",
    "collect_slices": r":(rows|catalog_index|association|start_s|stop_s|snr)$",
    "fit_day": r":(rows|window_st.*|(fluence|t90|bic|fluence_err_plus)_ottb|kt_median_bb|epeak_median_compt)$",
}
SEEDS, SCATTERS = 8, 10
"""By Student's t, a sampled number strays so far three times in 100,000."""
ROUNDING = 2e-3


class Named(list):
    """As Snakemake hands a script its files and parameters."""

    def __init__(self, named):
        super().__init__(each for value in named.values() for each in (value if isinstance(value, list) else [value]))
        vars(self).update(named)

    def get(self, name, default=None):
        return vars(self).get(name, default)

    def items(self):
        return vars(self).items()


@contextmanager
def _forced_job(snakemake):
    """In place of `jobs.job`, which needs a run around it."""
    task = snakemake.params.task
    task.reason_kind = jobs.ReasonKind.FORCED
    jobs.share_compiled_kernels()
    task.begin()
    yield task


def _run(job, config, seed):
    """The digest of a job's outputs. The released ones are then put back for later jobs, if they can still serve."""
    parts = {part: Named(job[part]) for part in ("input", "output", "params", "wildcards")}
    params, outputs = parts["params"], [Path(each) for each in parts["output"]]
    params.seed = seed
    if settings := params.get("settings"):
        settings["seed"] = seed
    released = {path: Path(f"{path}.released") for path in outputs if path.exists()}
    had = digest(released).keys()
    for path, aside in released.items():
        path.rename(aside)
    snakemake = SimpleNamespace(**parts, rule=job["rule"], config=config, threads=1)
    runpy.run_path(str(ROOT / "workflow/scripts" / job["script"]), {"snakemake": snakemake})
    found = digest([outputs[0].parent] if job["rule"] == "build_report" else outputs)
    # An upgrade may hold back a search, so later stages must cope with the released one whatever it lacks.
    if job["rule"] in (*SAMPLED, "search_day") or found.keys() <= had:
        for path, aside in released.items():
            remove(path)
            aside.rename(path)
    return found


def _planned_jobs(workflow, *targets, **settings):
    command = workflow.command(*targets, "--forceall", **settings)
    command[command.index("-s") + 1] = Path(__file__).with_name("jobs.smk")
    planned = subprocess.run(command, cwd=workflow.folder, capture_output=True, text=True)
    assert planned.returncode == 0, planned.stderr
    return pickle.loads((workflow.folder / "jobs.pickle").read_bytes())


def _jobs_of_one_source(released):
    """The same raw files searched toward a source, in a folder of its own."""
    workflow, rules = Workflow(released.folder), ("list_magnetars", "weigh_source_bursts")
    source, files = {"name": "Mine", "ra_deg": 293.7, "dec_deg": 21.9}, {"archive": "out/simulated/gbm"}
    settings = {name: released.config[name] for name in ("days", "bank")}
    planned = _planned_jobs(workflow, *rules, results="one", source=source, gbm=files, **settings)
    return [job | {"only_for_later": job["rule"] not in rules} for job in planned]


def _jobs_of_slices(workflow):
    """The day's job runs once more beforehand, since the released folder has no slices to collect."""
    slices = {"enabled": True, "min_burst_snr": 10, "min_snr": 8, "models": ["ottb"]}
    planned = [job for job in _planned_jobs(workflow, "collect_slices", slices=slices) if "slice" in job["rule"]]
    del workflow.config["slices"]
    return [job | {"only_for_later": True} for job in planned if job["rule"] == "slice_day"] + planned


def run_stages(folder, seeds_of):
    """Each rule with its digest for each seed. One without seeds runs only for the sake of later ones."""
    workflow = unpacked(folder, FIRST_RELEASE)
    planned = _planned_jobs(workflow, "all", "injections")
    planned += _jobs_of_slices(workflow)
    start = (read_table(workflow.results / "truth.parquet")["trigtime"].min() - timedelta(seconds=2)).isoformat()
    rows = [
        f"{name},{start},{before_s},{after_s},SGR 1935+2154"
        for name, before_s, after_s in (("a", 0.5, 0), ("b", 0, 0.5))
    ]
    (folder / "times.csv").write_text("\n".join(["name,time,before_s,after_s,source", *rows, f"sky,{start},0.5,0.5,"]))
    followups = _planned_jobs(workflow, "report_followups", followups="times.csv")
    planned += [job for job in followups if "follow" in job["rule"]]
    planned += _jobs_of_one_source(workflow)
    shutil.copy(workflow.results / "triggers.parquet", folder / "table.parquet")
    planned += _planned_jobs(workflow, "import_triggers", triggers="table.parquet", bat={"archive": "none"})
    os.chdir(folder)
    # So that the response itself is compared, and not the note that points to it.
    os.environ["MAGNETRAWL_OWN_RESPONSE"] = "1"
    logging.disable(logging.INFO)
    jobs.job = _forced_job
    jobs.keep_freed_memory()
    for job in planned:
        if job.get("only_for_later"):
            _run(job, workflow.config, 0)
        elif seeds := seeds_of(job["rule"]):
            yield job["rule"], [_run(job, workflow.config, seed) for seed in seeds]
        elif job["rule"] not in SAMPLED:
            _run(job, workflow.config, 0)


def _as_record(rule, digests):
    """Each entry is a word, a number with its tolerance, or None where it need only be there."""
    expected = {}
    for name, value in digests[0].items():
        if rule in SAMPLED and not re.search(SAMPLED[rule], name):
            expected[name] = None
        elif isinstance(value, str):
            expected[name] = value
        else:
            values = [each[name] for each in digests]
            scatter = np.std(values, ddof=1) if len(values) > 1 else 0
            expected[name] = [float(f"{np.mean(values):.6g}"), float(f"{SCATTERS * scatter + ROUNDING * value:.2g}")]
    return {"version": STAGE_VERSIONS[rule], "outputs": expected}


def read_record(rule):
    path = RECORDS / f"{rule}.json"
    return json.loads(path.read_text()) if path.exists() else {"version": None}


def differences(expected, found):
    # A new column that is null says nothing that its absence did not.
    changed = [f"{name} is gone" for name in expected.keys() - found.keys()]
    changed += [f"{name} is new" for name in found.keys() - expected.keys() if found[name] != "null"]
    for name in expected.keys() & found.keys():
        if isinstance(expected[name], list) and not isinstance(found[name], str):
            is_same = abs(found[name] - expected[name][0]) <= expected[name][1] + 1e-12
        else:
            is_same = expected[name] in (None, found[name])
        if not is_same:
            changed.append(f"{name} is {found[name]}, not {expected[name]}")
    return sorted(changed)


def record(rules):
    """Only where the version has changed, so that a changed result cannot be recorded under the old one."""
    outdated = [rule for rule in rules if read_record(rule)["version"] != STAGE_VERSIONS[rule]]
    seeds = {rule: range(SEEDS if rule in SAMPLED else 1) for rule in outdated}
    with TemporaryDirectory() as scratch:
        for rule, digests in run_stages(Path(scratch), seeds.get):
            version, outputs = _as_record(rule, digests).values()
            lines = ",\n".join(f"{json.dumps(name)}: {json.dumps(value)}" for name, value in outputs.items())
            (RECORDS / f"{rule}.json").write_text(f'{{"version": {version}, "outputs": {{\n{lines}\n}}}}\n')
            print(f"recorded version {version} of {rule}", flush=True)


def write_digests(folder):
    found = dict(run_stages(folder, lambda rule: [0]))
    (folder / "found.json").write_text(json.dumps(found))


if __name__ == "__main__":
    record(sys.argv[1:] or STAGE_VERSIONS)
