"""From the days' sensitivities to the exposure of each magnetar, each candidate and the whole sky."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import healpy as hp
import numpy as np
import pandas as pd

from magnetrawl.config import Config
from magnetrawl.exposure._air import Air
from magnetrawl.exposure._levels import (
    LEVELS,
    SKY_NSIDE,
    completeness,
    fluence_at,
    fluence_of,
    level_of,
    raised,
    seconds_by_level,
)
from magnetrawl.exposure._sky import MAP_NSIDE, SkyExposure
from magnetrawl.exposure._toward_source import Depth, SourceDepth
from magnetrawl.exposure._visibility import Cells, HighActivityTime
from magnetrawl.gbm import EQUATOR_KM, OPAQUE_EARTH_RADIUS_KM
from magnetrawl.sky import directions_of, pixel_directions
from magnetrawl.tables import BURST_EXPOSURE, CANDIDATE_EXPOSURE, COMPLETENESS_FLUENCES, EXPOSURE
from magnetrawl.timing import Intervals

_MAGNETAR_CLASS = "SGR3"
_JOINED_GAP_S = 0.01


class Exposures(NamedTuple):
    """The tables `EXPOSURE`, `CANDIDATE_EXPOSURE` and `BURST_EXPOSURE`, and the map."""

    magnetars: pd.DataFrame
    candidates: pd.DataFrame
    bursts: pd.DataFrame
    sky: SkyExposure


def quiet_snr_ratio(thresholds: pd.DataFrame, config: Config) -> float:
    """How much more SNR p_astro asks of a lone burst than the other cuts do, from the table `PASTRO_THRESHOLDS`."""
    own = thresholds[thresholds["classification"] == _MAGNETAR_CLASS].dropna(subset="snr2").sort_values("min_pastro")
    if own.empty or not config.selection.min_pastro:
        return 1.0
    snr = np.sqrt(np.interp(config.selection.min_pastro, own["min_pastro"], own["snr2"]))
    return max(float(snr) / max(config.exposure.selection_snr, config.search.threshold_sigma), 1.0)


def _day_columns(times_s: dict[str, np.ndarray], curves: np.ndarray, note: str | None) -> dict[str, Any]:
    """Give a day's columns for some targets, from their times and their curves of completeness."""
    open_s = times_s["exposure_s"] - times_s["atmosphere_s"]
    columns = times_s | {
        "fluence_50": fluence_at(curves, 0.5),
        "fluence_90": fluence_at(curves, 0.9),
    }
    notes = np.where(open_s == 0, "no exposure", np.where(np.isnan(columns["fluence_90"]), "above 1e-5 erg/cm²", ""))
    return columns | {
        "completeness": [None if np.isnan(curve[0]) else curve.astype("f4") for curve in curves],
        "note": [note or own or None for own in notes.tolist()],
    }


class _Collector:
    """Its targets are the magnetars, the candidates, the pixels that have levels, and the pixels of the map."""

    def __init__(
        self,
        magnetars: pd.DataFrame,
        candidates: pd.DataFrame,
        bursts: pd.DataFrame,
        busy: HighActivityTime,
        quiet_ratio: float,
        config: Config,
        activity: pd.DataFrame | None,
    ) -> None:
        self._names, self._busy, self._quiet_ratio, self._scatter = (
            magnetars["name"],
            busy,
            quiet_ratio,
            config.exposure.scatter,
        )
        self._candidates, self._named = directions_of(candidates), len(magnetars) + len(candidates)
        self._directions = np.vstack(
            [directions_of(magnetars), self._candidates, *map(pixel_directions, (SKY_NSIDE, MAP_NSIDE))]
        )
        self._bursts = bursts.loc[
            bursts["association"].isin(self._names), ["trigger_id", "association", "met", "trigtime"]
        ]
        self._bursts_of = dict(iter(self._bursts.groupby(self._bursts["trigtime"].dt.date)))
        self._target_of = {name: target for target, name in enumerate(self._names)}
        self._watched_met: dict[str, list[np.ndarray]] = defaultdict(list)
        self._fluence_at_burst: dict[str, float] = {}
        self._source_name = config.source.name if config.source else None
        self._source_depth = None if activity is None else SourceDepth(activity, config)
        self._depth_at_burst: dict[str, np.ndarray] = {}
        self._columns: dict[str, list[Any]] = defaultdict(list)
        self._map_s, self._sky_by_level_s = (
            np.zeros(hp.nside2npix(MAP_NSIDE)),
            np.zeros((hp.nside2npix(SKY_NSIDE), LEVELS)),
        )
        self._has_map, self._air = False, Air(config)

    def _levels(self, row: Mapping[str, Any], cells: Cells, active: list[int]) -> np.ndarray:
        """(cells, magnetars + candidates + pixels). Only a source that is bursting is spared what p_astro asks."""
        of_magnetars, of_sky = np.split(np.reshape(row["levels"], (len(cells.live_s), -1)), [len(self._names)], axis=1)
        of_candidates = np.empty((len(of_sky), 0), np.uint8)
        if len(self._candidates):
            corners, weights = hp.get_interp_weights(SKY_NSIDE, *hp.vec2ang(self._candidates))
            of_candidates = level_of(1 / (weights / fluence_of(of_sky[:, corners])).sum(1))
        levels = np.hstack([of_magnetars, of_candidates, of_sky])
        quiet = raised(np.arange(LEVELS), np.array(self._quiet_ratio))[levels]
        quiet[:, active] = levels[:, active]
        return quiet

    def _curves(
        self, row: Mapping[str, Any], cells: Cells, clear_met: tuple[np.ndarray, np.ndarray], seconds: np.ndarray
    ) -> np.ndarray:
        """Give the day's completeness for each magnetar and candidate, and note the depth at each of its bursts."""
        own = self._bursts_of.get(row["day"], self._bursts[:0])
        levels = self._levels(row, cells, [self._target_of[name] for name in own["association"].unique()])
        directions, seconds = self._directions[: levels.shape[1]], seconds[:, : levels.shape[1]]
        dimmed = self._air.dimmed(cells, directions, clear_met, seconds)
        clear_s = dimmed.clear_s(seconds)
        all_by_level_s = seconds_by_level(levels, clear_s)
        dimmed_levels = level_of(fluence_of(levels[dimmed.cell, dimmed.target]) * dimmed.factor)
        np.add.at(all_by_level_s, (dimmed.target, dimmed_levels), dimmed.seconds)
        by_level_s, of_sky_s = np.split(all_by_level_s, [self._named])
        self._sky_by_level_s += of_sky_s
        curves = completeness(by_level_s, self._scatter)
        cell = (np.searchsorted(cells.span_met[:, 0], own["met"], "right") - 1).clip(min=0)
        targets = own["association"].map(self._target_of).to_numpy(int)
        factors = self._air.factor_at(cells, cell, own["met"].to_numpy(float), directions[targets])
        fluences = fluence_of(levels[cell, targets]) * factors
        self._fluence_at_burst |= zip(own["trigger_id"], fluences, strict=True)
        if self._source_depth and row.get("source_levels") is not None:
            target, is_its = self._target_of[self._source_name], (own["association"] == self._source_name).to_numpy()
            depth = self._source_depth(cells.span_met, row["source_levels"], levels[:, target])
            parts = dimmed.target == target
            by_part_s = np.append(clear_s[:, target], dimmed.seconds[parts])
            curves[target] = depth.with_dimmed(dimmed.cell[parts], dimmed.factor[parts]).completeness(by_part_s)
            at_bursts = np.transpose(depth.with_dimmed(cell[is_its], factors[is_its]))[len(levels) :]
            self._depth_at_burst |= zip(own["trigger_id"][is_its], at_bursts, strict=True)
        return curves

    def _seconds(self, cells: Cells, starts_met: np.ndarray, stops_met: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The searched time in these parts of the cells that busy periods left, and that which they took."""
        busy_s = self._busy.seconds(cells, self._directions, starts_met, stops_met)
        return (cells.live_between_s(starts_met, stops_met) - busy_s).clip(min=0), busy_s

    def add(self, row: Mapping[str, Any]) -> None:
        curves = np.full((self._named, len(COMPLETENESS_FLUENCES)), np.nan)
        if (cells := Cells.of_row(row)) is None:
            unknown_s = np.full(self._named, np.nan if row["livetime_s"] else 0.0)
            times_s = dict.fromkeys(["exposure_s", "atmosphere_s", "busy_s"], unknown_s)
        else:
            exposed_s, busy_s = self._seconds(cells, *cells.clear_met(self._directions, EQUATOR_KM))
            starts_met, stops_met = cells.clear_met(self._directions, OPAQUE_EARTH_RADIUS_KM)
            seconds, _ = self._seconds(cells, starts_met, stops_met)
            by_cell_s = {"exposure_s": exposed_s, "atmosphere_s": (exposed_s - seconds).clip(min=0), "busy_s": busy_s}
            times_s = {name: each[:, : self._named].sum(0) for name, each in by_cell_s.items()}
            self._map_s += exposed_s[:, -len(self._map_s) :].sum(0)
            self._has_map = True
            for name in self._bursts["association"].unique():
                target = self._target_of[name]
                clear = Intervals.of(starts_met[:, target], stops_met[:, target])
                self._watched_met[name].append(np.column_stack([clear.starts, clear.stops]))
            if row["levels"] is not None:
                curves = self._curves(row, cells, (starts_met, stops_met), seconds)
        columns = _day_columns(times_s, curves, row["note"])
        for name, values in (columns | {"day": [row["day"]] * self._named, "target": range(self._named)}).items():
            self._columns[name].extend(values)

    def _burst_rows(self) -> pd.DataFrame:
        until_met = pd.Series(np.nan, self._bursts.index)
        for name, own in self._bursts.groupby("association"):
            starts_met, stops_met = np.vstack([np.empty((0, 2)), *self._watched_met[name]]).T
            watched = Intervals.of(starts_met, stops_met).padded(_JOINED_GAP_S) - self._busy.of(
                self._directions[self._target_of[name]]
            )
            inside = own[watched.contains(own["met"])]
            until_met[inside.index] = watched.stops[np.searchsorted(watched.stops, inside["met"])]
        names = self._bursts["trigger_id"]
        depths = pd.DataFrame(self._depth_at_burst.values(), self._depth_at_burst.keys(), Depth._fields, float)
        rows = depths.reindex(names).set_axis(names.index)
        rows["fluence_50"] = rows["fluence_50"].fillna(names.map(self._fluence_at_burst).astype(float))
        rows = rows.assign(trigger_id=names, source=self._bursts["association"], watched_until_met=until_met)
        return BURST_EXPOSURE.to_frame(rows)

    def result(self) -> Exposures:
        rows = pd.DataFrame(self._columns, columns=[*EXPOSURE.names[1:], "target"]).sort_values(["target", "day"])
        target = rows.pop("target").to_numpy(int)
        is_known = target < len(self._names)
        return Exposures(
            EXPOSURE.to_frame(rows[is_known].assign(source=self._names.to_numpy()[target[is_known]])),
            CANDIDATE_EXPOSURE.to_frame(rows[~is_known].assign(candidate=target[~is_known] - len(self._names))),
            self._burst_rows(),
            SkyExposure.of(
                self._map_s if self._has_map else self._map_s * np.nan,
                completeness(self._sky_by_level_s, self._scatter),
            ),
        )


def collect_exposure(
    days: Iterable[Mapping[str, Any]],
    magnetars: pd.DataFrame,
    candidates: pd.DataFrame,
    bursts: pd.DataFrame,
    busy: HighActivityTime,
    quiet_ratio: float,
    config: Config,
    activity: pd.DataFrame | None = None,
) -> Exposures:
    """Give each magnetar, each candidate and the sky their exposure and completeness.

    Parameters
    ----------
    days
        Rows of `DAY_EXPOSURE` for these magnetars.
    magnetars, candidates, bursts
        The known magnetars, the table `CANDIDATES`, and the bursts with their `association`.
    busy
        The time that busy periods take.
    quiet_ratio
        As `quiet_snr_ratio` gives it.
    config
        Its `exposure` is used, and in a run on one source its `source` and `source_probability`.
    activity
        In such a run, the table `SOURCE_ACTIVITY`. The source's completeness then follows its `threshold_snr`.

    Returns
    -------
    Exposures
        The three tables and the map.
    """
    collector = _Collector(magnetars, candidates, bursts, busy, quiet_ratio, config, activity)
    for row in days:
        collector.add(row)
    return collector.result()
