"""Unpack the first release's small run, and add made-up tables of exposure and rates for the tests of the report."""

import tarfile
from dataclasses import replace

import healpy as hp
import numpy as np
import pandas as pd
from scipy.special import ndtr

from magnetrawl import tables
from magnetrawl.report import Run
from magnetrawl.sky import pixel_directions
from magnetrawl.tables import read_table, write_table
from tests.releases.folder import FIRST_RELEASE

ACTIVE = "SGR 1935+2154"
_PATHS = {
    "all_triggers": "significance/all_triggers",
    "magnetars": "sources/bursts_per_magnetar",
    "candidate_exposure": "exposure/candidates",
    "source_bursts": "rates/bursts",
    **{name: f"bat/{name}" for name in ("images", "peaks", "counterparts")},
    **{name: f"sources/{name}" for name in ("pair_densities", "threshold_scan", "bat_positions", "stack_peaks")},
    **{name: name for name in ("catalog", "light_curves", "triggers", "livetime", "subclusters", "busy_periods")},
    **{name: name for name in ("candidates", "exposure", "rates")},
}


def released(folder):
    with tarfile.open(FIRST_RELEASE / "run.tar.xz") as tar:
        wanted = [each for each in tar if "simulated/" not in each.name and ".snakemake" not in each.name]
        tar.extractall(folder, wanted, filter="data")
    return folder / "out"


def exposure_of(names, days, exposure_s=4e4, fluence_50=4e-8):
    rows = pd.MultiIndex.from_product([names, days], names=["source", "day"]).to_frame(index=False)
    rows = rows.assign(
        exposure_s=exposure_s, atmosphere_s=0.0, busy_s=0.0, fluence_50=fluence_50, fluence_90=1.7 * fluence_50
    )
    curves = ndtr(np.log(tables.COMPLETENESS_FLUENCES / rows[["fluence_50"]].to_numpy()) / 0.4)
    return rows.assign(completeness=[None if np.isnan(each[0]) else each for each in curves], note=None)


def add_tables(results):
    """Write the made-up tables, and add the columns that the current stages would write."""
    catalog = read_table(results / "catalog.parquet").assign(earth_ra=215.0, earth_dec=10.0, earth_radius_deg=68.0)
    write_table(results / "catalog.parquet", tables.CATALOG, tables.CATALOG.completed(catalog))
    subclusters = tables.SUBCLUSTERS.completed(read_table(results / "subclusters.parquet").assign(n_events=3))
    write_table(results / "subclusters.parquet", tables.SUBCLUSTERS, subclusters)
    write_table(results / "busy_periods.parquet", tables.BUSY_PERIODS, [])
    write_table(results / "exposure/candidates.parquet", tables.CANDIDATE_EXPOSURE, [])

    names, day = read_table(results / "sources/bursts_per_magnetar.parquet")["magnetar"], catalog["trigtime"][0].date()
    write_table(results / "exposure.parquet", tables.EXPOSURE, exposure_of(names, [day]))
    x, _, z = pixel_directions(8).T
    depth = np.where(x > 0.95, np.nan, 4e-8 * (1 + x**2))
    hp.write_map(results / "exposure/sky.fits", [4e4 * (1 + z / 2), depth, 1.7 * depth], coord="C", dtype=np.float32)
    span = {"first_day": day, "last_day": day, "exposure_s": 4e4, "min_fluence": 1e-7}
    measured = {"rate": 3.5, "rate_low": 2, "rate_high": 6, "slope": 0.8, "slope_low": 0.5, "slope_high": 1.2}
    rates = [span | {"source": ACTIVE, "episode": episode, "n_bursts": 3} | measured for episode in (-1, 0)]
    rates += [span | {"source": name, "episode": -1, "n_bursts": 0, "rate_limit": 5} for name in names[names != ACTIVE]]
    write_table(results / "rates.parquet", tables.RATES, tables.RATES.completed(rates))
    bursts = catalog[["trigger_id", "trigtime"]].assign(
        source=ACTIVE,
        episode=0,
        wait_s=[8.7, 5.7, 3.0],
        wait_is_cut_short=[False, False, True],
        energy=[1e39, 9e38, 4e38],
        distance_kpc=9.0,
        distance_reference="Made & up",
    )
    write_table(results / "rates/bursts.parquet", tables.SOURCE_BURSTS, tables.SOURCE_BURSTS.completed(bursts))


def read_run(results):
    return Run.read(
        results, {name: results / f"{path}.parquet" for name, path in _PATHS.items()} | {"truth": ""}, 0.75, 5
    )


def with_candidates(results):
    """Return the run with a candidate of each search method: its subcluster, its last burst, and a stack."""
    run = read_run(results)
    subcluster, burst = run["subclusters"].iloc[0], run["catalog"].iloc[-1]
    rows = [
        {"channel": "subcluster", "subcluster": 0, "ra": subcluster["ra"], "dec": subcluster["dec"], "n_bursts": 3},
        {"channel": "bat_image", "trigger_id": burst["trigger_id"], "ra": 150.5, "dec": -55, "radius90_deg": 0.02},
        {"channel": "stack", "min_pastro": 0.9, "ra": 250, "dec": -20, "n_bursts": 9},
    ]
    common = {"n_bursts": 1, "n_events": 1, "likely_binary": False, "could_be": "a flare (one; or two); noise"}
    candidates = tables.CANDIDATES.completed([common | row for row in rows])
    changed = {
        "candidates": candidates.assign(false_alarm_probability=[0.004, 0.01, 0.08], ruled_out="nothing"),
        "catalog": run["catalog"].assign(bat_ra=[10, 20, 150.5], bat_dec=-55.0),
        "bat_positions": run["catalog"][["trigger_id"]].assign(is_candidate=True),
    }
    return replace(run, tables=run.tables | changed)
