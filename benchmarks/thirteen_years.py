"""Write the tables of 4,748 searched days for the benchmarks, by copying rows from one small run of the workflow."""

import shutil
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from magnetrawl.files import write_lines
from magnetrawl.sky import (
    AREA90_PER_VARIANCE,
    SkyMap,
    fisher_log_density,
    pixel_directions,
    ra_dec_deg,
    random_directions,
    unit_vector,
    write_skymap,
)
from magnetrawl.tables import read_table
from magnetrawl.timing import day_span_met, trigger_id, utc_from_met
from tests.support.campaigns import trigger_table
from tests.support.population import DAYS, FIRST_DAY, KNOWN, population

FITTED_DURATION_S, FITTED_BURSTS = 0.1, 1200
_FILES_PER_DAY, _IMAGED = 365, 1500
_COPIED = [
    "detections",
    "localizations",
    "bat_rates",
    "samples",
    "cutouts",
    "fits",
    "bat_images",
    "bat_peaks",
    "livetime",
    "exposure",
]


def _triggers(rng: np.random.Generator) -> pd.DataFrame:
    """Draw about 3,700 magnetar-like triggers, and 100,000 others of which 40% are time-slid."""
    bursts = population(rng).assign(slide=0, band_epeak_median=30.0, selected=True)
    bursts["snr"] = 7 * (1 + rng.pareto(1, len(bursts)))
    rank = (~bursts["truth"].isin(KNOWN.magnetars["name"])).argsort(kind="stable").argsort()
    bursts["pe_duration"] = np.where(rank < FITTED_BURSTS, FITTED_DURATION_S, 0.9)
    others = trigger_table(rng, days=DAYS, slides=1, classes={"any": (4, 8.5)})[0][["snr", "slide"]]
    ra, dec = ra_dec_deg(random_directions(rng, len(others)))
    others = others.assign(met=(FIRST_DAY + rng.uniform(0.001, DAYS, len(others))) * 86400, ra_max=ra, dec_max=dec)
    others["band_epeak_median"] = np.exp(rng.uniform(*np.log([70, 5000]), len(others)))
    others["pe_duration"] = np.exp(rng.uniform(*np.log([0.003, 6]), len(others)))
    triggers = pd.concat([bursts, others.assign(selected=False, area90_deg2=500)], ignore_index=True)
    triggers["trigtime"] = triggers["met"].map(utc_from_met)
    triggers["bat_snr"] = rng.normal(size=len(triggers))
    triggers.loc[triggers.query("slide == 0")["snr"].nlargest(_IMAGED).index, "bat_snr"] = 10
    triggers["snr_above_higher_side"] = triggers["snr"]
    return triggers.assign(ra_median=triggers["ra_max"], dec_median=triggers["dec_max"])


def _write_day(folder: Path, day: date, triggers: pd.DataFrame, models: dict) -> None:
    names = [trigger_id(day, met - day_span_met(day)[0]) for met in triggers["met"]]
    triggers = triggers.assign(trigger_id=names + triggers["slide"].map({0: "", 1: "-slide1"}))
    triggers = triggers.assign(image_id=triggers["trigger_id"] + "/0")
    selected, imaged = triggers[triggers["selected"]], triggers[triggers["bat_snr"] == 10]
    rows = {
        "detections": triggers,
        "localizations": triggers,
        "bat_rates": triggers[triggers["slide"] == 0],
        "samples": selected[["trigger_id"]],
        "fits": selected[selected["pe_duration"] == FITTED_DURATION_S],
        "bat_images": imaged,
        "bat_peaks": imaged[["trigger_id", "image_id"]],
        "livetime": pd.DataFrame({"day": [day], "livetime_s": 73_000.0, "slid_livetime_s": 73_000.0}),
        "exposure": pd.DataFrame({"day": [day]}),
    }
    (folder / "skymaps").mkdir(parents=True)
    for name, own in rows.items():
        table = models[name].take(np.tile(np.arange(len(models[name])), len(own)))
        for column in set(own) & set(table.column_names):
            field = table.field(column)
            values = pa.array(own[column].repeat(len(models[name])), field.type)
            table = table.set_column(table.schema.get_field_index(column), field, values)
        pq.write_table(table, folder / f"{name}.parquet")
    # The selected bursts come first among the detections, and only their events are ever read.
    with pq.ParquetWriter(folder / "cutouts.parquet", models["cutouts"].schema) as writer:
        for _ in range(len(rows["fits"]) and len(selected)):
            writer.write_table(models["cutouts"])
    for burst in selected.itertuples():
        cosine = models["pixels"] @ unit_vector(burst.ra_max, burst.dec_max)
        skymap = SkyMap.from_log_density(fisher_log_density(cosine, burst.area90_deg2 / AREA90_PER_VARIANCE))
        write_skymap(folder / f"skymaps/{burst.trigger_id}.fits", skymap, name=burst.trigger_id)
    write_lines(folder / "raw_files.txt", (f"glg_tte_{day:%y%m%d}_{k}_v00.fit.gz\tread" for k in range(_FILES_PER_DAY)))
    for name in ("bat_rate_files.txt", "bat_image_files.txt"):
        (folder / name).touch()


def write_days(small: Path, results: Path) -> None:
    """Write all days into `results`. `small` is the results folder of a run with an imaged and fitted burst."""
    source = min((small / "days").iterdir())
    image = read_table(source / "bat_images.parquet").query("on_time and n_peaks > 0").iloc[0]
    models = {}
    for name in _COPIED:
        key = "image_id" if name.startswith(("bat_images", "bat_peaks")) else "trigger_id"
        models[name] = pq.read_table(
            source / f"{name}.parquet", filters=None if name in ("livetime", "exposure") else [(key, "=", image[key])]
        )
    models["pixels"] = pixel_directions(64)
    shutil.copytree(small / "shared", results / "shared")
    triggers = _triggers(np.random.default_rng(0))
    by_day = dict(iter(triggers.groupby(triggers["trigtime"].dt.date)))
    for day in pd.date_range("2013-01-01", periods=DAYS).date:
        _write_day(results / f"days/{day}", day, by_day.get(day, triggers[:0]), models)
