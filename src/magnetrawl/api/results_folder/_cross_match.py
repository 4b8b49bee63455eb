"""Matching another mission's list of times with a run's catalog, and looking up the run's coverage at each time.

Each row of the list becomes a `FollowUpRequest`. The coverage says whether the run observed that position at that time,
and how faint a burst it would have found. A trigger's boxcar is the time interval in which its SNR is highest. On-time
rows come from the data as recorded (`slide` is 0), and the others from time-shifted data that measure the noise. The
column `busy` flags a trigger in a period of high activity, such as a solar flare.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date
from functools import partial
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from magnetrawl import tables
from magnetrawl.api.results_folder._tables import ResultsTables
from magnetrawl.config import Systematics
from magnetrawl.errors import InputError
from magnetrawl.exposure import Coverage, HighActivityTime, quiet_snr_ratio
from magnetrawl.followups import FollowUpRequest, read_followup_requests
from magnetrawl.sky import directions_of, nearest, separation_deg, statistical_variance_deg2
from magnetrawl.timing import ONE_DAY

_SAME_SOURCE_DEG = 0.1
"""A listed position this close to a known magnetar is taken to be that magnetar."""
_TRIGGER_COLUMNS = ["trigger_id", "met", "duration", "snr", "classification", "ra_max", "dec_max", "area90_deg2"]
_CATALOG_COLUMNS = ["catalog_index", "association", "t90_start", "t90"]
_NO_SEARCH = {"coverage": "unknown", "reason": "the run has no live time, as when it starts from a table of triggers"}


def _columns(path: Path, names: Sequence[str]) -> pd.DataFrame:
    """Read some columns of a table's on-time rows. A column that the file lacks is filled with nulls."""
    with tables.open_table(path) as file:
        rows = file.read([name for name in (*names, "slide") if name in file.schema_arrow.names]).to_pandas()
    return (rows[rows["slide"] == 0] if "slide" in rows else rows).reindex(columns=names)


def _all_triggers(results: ResultsTables) -> pd.DataFrame:
    """Return every on-time trigger once, with the interval (MET) that its boxcar and its T90 cover.

    Only the triggers in the catalog have a `catalog_index`.
    """
    names = ("catalog", "triggers", "significance/all_triggers", "source/detections")
    parts = [
        _columns(results.folder / f"{name}.parquet", [*_TRIGGER_COLUMNS, *_CATALOG_COLUMNS, "veto", "busy"])
        for name in names
        if results._has(name)
    ]
    rows = pd.concat(parts).drop_duplicates("trigger_id").sort_values("met", ignore_index=True)
    met, half_s = rows["met"].to_numpy(float), rows["duration"].fillna(0).to_numpy(float) / 2
    t90_start_met = met + rows["t90_start"].to_numpy(float)
    return rows.assign(
        start_met=np.fmin(met - half_s, t90_start_met),
        stop_met=np.fmax(met + half_s, t90_start_met + rows["t90"].to_numpy(float)),
    )


def _position_p_value(triggers: pd.DataFrame, apart_deg: np.ndarray, systematics: Systematics) -> np.ndarray:
    """Return the probability that GBM localizes each trigger at least this far from its source, for circular errors."""
    variance_deg2 = statistical_variance_deg2(triggers, systematics.default_error_deg)
    # The systematic error is a mixture of Gaussians, each with a weight and a σ.
    terms = [
        fraction * np.exp(-(apart_deg**2) / (2 * (variance_deg2 + sigma_deg**2)))
        for fraction, sigma_deg in systematics.single_burst_components
    ]
    return np.asarray(np.sum(terms, axis=0))


def _why_no_match(trigger: Mapping[str, Any]) -> str:
    """Explain why a trigger at the listed time does not count as a match."""
    if pd.notna(trigger["catalog_index"]):
        return "it is in the catalog, but its position does not agree"
    if pd.notna(trigger["veto"]):
        return f"it failed the veto {trigger['veto']}"
    if pd.notna(trigger["busy"]):
        return f"it was flagged as {trigger['busy']}"
    return "it passed the vetoes, but was not selected for the catalog"


def _match(
    request: FollowUpRequest, triggers: pd.DataFrame, systematics: Systematics, min_p_value: float
) -> dict[str, Any]:
    """Return the output columns that describe the catalog's burst at a listed time, or else another trigger at that
    time.
    """
    start_met, stop_met = request.met - request.before_s, request.met + request.after_s
    near = triggers[(triggers["start_met"].to_numpy() <= stop_met) & (triggers["stop_met"].to_numpy() >= start_met)]
    if near.empty:
        return {"status": "unmatched", "n_matches": 0}
    apart_deg = np.full(len(near), np.nan)
    if request.direction is not None:
        apart_deg = separation_deg(directions_of(near, "ra_max", "dec_max"), request.direction)
    is_its_source = near["association"].isin([request.source] if request.source else [])
    near = near.assign(
        offset_s=near["met"] - request.met,
        separation_deg=apart_deg,
        is_elsewhere=(_position_p_value(near, apart_deg, systematics) < min_p_value) & ~is_its_source,
        gap_s=np.maximum(near["start_met"] - request.met, request.met - near["stop_met"]).clip(lower=0),
    )
    # Triggers whose position agrees come first. Next is the distance in time from the trigger's interval (`gap_s`), and
    # last that from its centre (`offset_s`).
    near = near.sort_values(["is_elsewhere", "gap_s", "offset_s"], key=lambda values: values.astype(float).abs())
    matches = near[near["catalog_index"].notna() & ~near["is_elsewhere"]]
    if len(matches):
        burst = matches.iloc[0][["trigger_id", "catalog_index", "association", "offset_s", "separation_deg"]]
        return {"status": "matched", "n_matches": len(matches)} | dict(burst)
    other = near.iloc[0]
    described = {
        f"other_{key}": other[key] for key in ("trigger_id", "offset_s", "separation_deg", "snr", "classification")
    }
    return {"status": "unmatched", "n_matches": 0, "other_reason": _why_no_match(other)} | described


def _read_orbit_row(folder: Path, day: date) -> dict[str, Any]:
    """Read a day's row with Fermi's orbit, preferably from the table of exposure, which also has the faintest fluences
    that could be detected.
    """
    paths = (folder / f"days/{day}/{name}.parquet" for name in ("exposure", "livetime"))
    return next((tables.read_row(path) for path in paths if path.exists()), {})


def _coverage(results: ResultsTables) -> Coverage | None:
    """Return the look-up of where and how sensitively the run observed, or None if the run has no live time."""

    def read(name: str, table: tables.Table) -> pd.DataFrame:
        return table.completed(table.taken_from(results.table(name)) if results._has(name) else [])

    config = results.config
    # With the key `triggers`, the run imported a table of triggers and searched no data.
    if config.triggers or not results._has("livetime"):
        return None
    if config.source:
        # The config may spell the source's name differently from the list of magnetars.
        config = config.model_copy(update={"source": config.source.model_copy(update={"name": results.source().name})})
    return Coverage(
        results.livetime,
        partial(_read_orbit_row, results.folder),
        list(results.exposure["source"].unique()) if results._has("exposure") else [],
        results.catalog,
        HighActivityTime(read("triggers", tables.TRIGGERS), read("busy_periods", tables.BUSY_PERIODS), config.exposure),
        # The factor by which the cut on p_astro raises the SNR threshold for a burst of an inactive source.
        quiet_snr_ratio(read("significance/pastro_thresholds", tables.PASTRO_THRESHOLDS), config),
        config,
        results.source_activity if config.source and results._has("source/activity") else None,
    )


def _with_source(request: FollowUpRequest, magnetars: pd.DataFrame) -> FollowUpRequest:
    """Return the request with the name of the known magnetar at its position, if it has no name and there is one."""
    if request.source or request.direction is None:
        return request
    (row,), (apart_deg,) = nearest(request.direction[None], directions_of(magnetars))
    return replace(request, source=magnetars["name"].iloc[row]) if apart_deg <= _SAME_SOURCE_DEG else request


def _check(name: str, value: Any, highest: float, meaning: str) -> None:
    """Raise an `InputError` unless an argument is a number from 0 to `highest`."""
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 <= float(value) <= highest:
        raise InputError(name, f"is {value!r}: should be {meaning} from 0 to {highest:g}")


def cross_match(
    results: ResultsTables, table: Any, tolerance_s: float | None, min_position_chance: float
) -> pd.DataFrame:
    """Return the table `CROSS_MATCH` for a list of times. `Results.cross_match` describes the arguments."""
    if tolerance_s is not None:
        _check("tolerance_s", tolerance_s, ONE_DAY.total_seconds(), "a number of seconds")
    _check("min_position_chance", min_position_chance, 1, "a probability")
    results._require("catalog")
    magnetars = results.table("sources/bursts_per_magnetar").rename(columns={"magnetar": "name"})
    requests = read_followup_requests(table, magnetars)
    triggers, coverage = _all_triggers(results), _coverage(results)

    # Every row starts as bad, and the loop overwrites the status of those that could be read.
    rows = [
        {"name": listed.name, "status": "bad_row", "time": listed.time, "reason": listed.error} for listed in requests
    ]
    valid = [index for index, request in enumerate(requests) if not request.error]
    for index in sorted(valid, key=lambda index: requests[index].met):
        request = _with_source(requests[index], magnetars)
        if tolerance_s is not None:
            request = replace(request, before_s=float(tolerance_s), after_s=float(tolerance_s))
        row: dict[str, Any] = {"source": request.source, "ra_deg": request.ra_deg, "dec_deg": request.dec_deg}
        row["window_s"] = request.before_s + request.after_s
        row |= _match(request, triggers, results.config.systematics, min_position_chance)
        if coverage is None:
            row |= _NO_SEARCH
        else:
            row |= coverage.at(request.met, request.direction, request.source)
            row["observed_s"] = coverage.observed_s(request.window, request.days, request.direction)
        rows[index] |= row
    return tables.CROSS_MATCH.to_frame(rows)
