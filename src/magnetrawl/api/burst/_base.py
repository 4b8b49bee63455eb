"""Module."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from astropy.coordinates import SkyCoord

from magnetrawl.api.burst._data import BurstData, FitInput, Names, Span
from magnetrawl.api.common import Record, fitter_of, kernels
from magnetrawl.catalog import BurstCounts, FitOptions
from magnetrawl.config import Config
from magnetrawl.errors import InputError
from magnetrawl.gbm import detector_angles_deg
from magnetrawl.timing import Intervals, utc_from_met, utc_text

ROUNDING_S = 1e-5
READ_AGAIN_ADVICE = "read_burst(burst.time, burst.position, archive=...) gives every photon"


def checked_band(band_kev: Sequence[float]) -> tuple[float, float]:
    try:
        low_kev, high_kev = map(float, band_kev)
    except (TypeError, ValueError):
        low_kev = high_kev = math.nan
    if not 0 <= low_kev < high_kev:
        raise InputError("band_kev", f"is {band_kev!r}: should be a lower and a higher energy, such as (8, 200)")
    return low_kev, high_kev


def spans_text(times_s: Intervals) -> str:
    return " and ".join(
        f"{start:.4g} to {stop:.4g} s" for start, stop in zip(times_s.starts, times_s.stops, strict=True)
    )


@dataclass(frozen=True, repr=False, eq=False)
class BurstBase(Record):
    """Class."""

    _data: BurstData
    _config: Config

    @property
    def time(self) -> pd.Timestamp:
        """The UTC time from which its intervals count. A leap second reads 23:59:59.999999, and only `met` is exact."""
        return pd.Timestamp(utc_from_met(self.met))

    @property
    def met(self) -> float:
        """The same as Fermi's mission elapsed time, in s."""
        return float(self._data.compact.exact.met)

    @property
    def position(self) -> SkyCoord:
        """The position of its source."""
        return SkyCoord(self._data.request.ra_deg, self._data.request.dec_deg, unit="deg")

    @property
    def span_s(self) -> Span:
        """The first and the last time that has data."""
        return self._data.span_s

    @property
    def binned_s(self) -> list[Span]:
        """The intervals of which a stored cut-out has only binned counts. There are none after `read_burst`."""
        return list(zip(self._data.binned_s.starts.tolist(), self._data.binned_s.stops.tolist(), strict=True))

    def _options(self, interval_s: Span | None = None, detectors: Names = None, models: Names = None) -> FitOptions:
        """Check the user's choices against the data."""
        names = list(self._data.compact.exact.events)
        options = FitOptions(
            interval_s, names if isinstance(detectors, str) and detectors == "all" else detectors, models
        )
        if missing := [name for name in options.detectors or () if name not in names]:
            raise InputError("detectors", f"names {', '.join(missing)}, but only {', '.join(names)} have data")
        if options.interval_s is not None:
            self._check_within_span("interval_s", *options.interval_s)
        return options

    def _check_within_span(self, argument: str, start_s: float, stop_s: float) -> None:
        first_s, last_s = self.span_s
        if start_s < first_s - ROUNDING_S or stop_s > last_s + ROUNDING_S:
            reach = f"the data reach from {first_s:.6g} to {last_s:.6g} s; read_burst's before_s and after_s set that"
            raise InputError(argument, f"spans {start_s:g} to {stop_s:g} s, but {reach}")

    def _prepared(self, options: FitOptions) -> tuple[FitInput, BurstCounts, Span]:
        """Give a fit's input, its counts, and its window from the burst's time."""
        with kernels():
            given = self._data.for_window(options.interval_s)
            counts = fitter_of(self._config).prepare(given.cutout, given.request, options)
        return given, counts, (float(counts.window_s[0] + given.offset_s), float(counts.window_s[1] + given.offset_s))

    @cached_property
    def _default_fit_input(self) -> tuple[FitInput, BurstCounts, Span]:
        return self._prepared(FitOptions())

    @property
    def window_s(self) -> Span:
        """The interval that is fitted by default, which the catalog's rules find in the light curve."""
        return self._default_fit_input[2]

    @property
    def detectors(self) -> pd.DataFrame:
        """One row for each detector with data, by name: its `angle_deg` to the source, and whether it is `used`."""
        given, counts, _ = self._default_fit_input
        pointing = given.request.pointing
        angles_deg, names = detector_angles_deg(pointing, counts.direction), list(self._data.compact.exact.events)
        columns = {"angle_deg": [angles_deg[name] for name in names], "used": np.isin(names, counts.detectors)}
        return pd.DataFrame(columns, pd.Index(names, name="detector"))

    def _detector_names(self, detectors: Names) -> Sequence[str]:
        return self._options(detectors=detectors).detectors or self._default_fit_input[1].detectors

    @property
    def _binned_text(self) -> str:
        return f"the stored cut-out has only binned counts from {spans_text(self._data.binned_s)}"

    def _lines(self) -> dict[str, str]:
        request = self._data.request
        lines = {
            "time": f"{utc_text(self.met)} UTC",
            "position": f"RA {request.ra_deg:.3f}°, Dec {request.dec_deg:+.3f}°",
            "data": f"{spans_text(Intervals.of(*self.span_s))}, of {' '.join(self._data.compact.exact.events)}",
        }
        return lines | ({"note": f"{self._binned_text}; {READ_AGAIN_ADVICE}"} if self.binned_s else {})
