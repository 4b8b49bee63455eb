"""What the methods of a `Burst` start from: its time, position and span, and its default interval and detectors.

The span is the whole time for which the burst has data. The default fit is the one that `Burst.fit()` makes when it is
given no arguments. A cut-out is the events around a trigger, with their background. `_data.compact.exact` is the part
of the cut-out that has single events, and `_data.request` has the source's position and Fermi's attitude.
"""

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
"""Times that differ by less than this are treated as equal, to allow for the rounding of a mission elapsed time."""
READ_AGAIN_ADVICE = "read_burst(burst.time, burst.position, archive=...) gives every photon"


def checked_band(band_kev: Sequence[float]) -> tuple[float, float]:
    """Return a user's energy band as two numbers, or raise an `InputError` if it is not a valid band."""
    try:
        low_kev, high_kev = map(float, band_kev)
    except (TypeError, ValueError):
        low_kev = high_kev = math.nan
    if not 0 <= low_kev < high_kev:
        raise InputError("band_kev", f"is {band_kev!r}: should be a lower and a higher energy, such as (8, 200)")
    return low_kev, high_kev


def spans_text(times_s: Intervals) -> str:
    """Write some intervals as text, such as "-2 to -0.5 s and 0.5 to 3 s"."""
    return " and ".join(
        f"{start:.4g} to {stop:.4g} s" for start, stop in zip(times_s.starts, times_s.stops, strict=True)
    )


@dataclass(frozen=True, repr=False, eq=False)
class BurstBase(Record):
    """The data and settings of a `Burst`, and the checks of the user's intervals and detectors against the data."""

    _data: BurstData
    _config: Config

    @property
    def time(self) -> pd.Timestamp:
        """The time from which all of the burst's intervals count, in UTC.

        A time within a leap second reads 23:59:59.999999, and then only `met` is exact.
        """
        return pd.Timestamp(utc_from_met(self.met))

    @property
    def met(self) -> float:
        """The burst's `time` as Fermi's mission elapsed time (MET), in s."""
        return float(self._data.compact.exact.met)

    @property
    def position(self) -> SkyCoord:
        """The position of the source, for which the response is computed."""
        return SkyCoord(self._data.request.ra_deg, self._data.request.dec_deg, unit="deg")

    @property
    def span_s(self) -> Span:
        """The first and the last time with data, in seconds from the burst's `time`."""
        return self._data.span_s

    @property
    def binned_s(self) -> list[Span]:
        """The intervals in which only binned counts are available, in seconds from the burst's `time`.

        Of the data around a trigger, a run of the workflow stores single photons only near a short burst, and bins the
        rest. The list is empty for a burst from `read_burst`.
        """
        return list(zip(self._data.binned_s.starts.tolist(), self._data.binned_s.stops.tolist(), strict=True))

    def _options(self, interval_s: Span | None = None, detectors: Names = None, models: Names = None) -> FitOptions:
        """Check the user's interval, detectors and models against the data, and return them as the fitter's options."""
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
        """Raise an `InputError` about this argument if the interval reaches beyond the data."""
        first_s, last_s = self.span_s
        if start_s < first_s - ROUNDING_S or stop_s > last_s + ROUNDING_S:
            reach = f"the data reach from {first_s:.6g} to {last_s:.6g} s; read_burst's before_s and after_s set that"
            raise InputError(argument, f"spans {start_s:g} to {stop_s:g} s, but {reach}")

    def _prepared(self, options: FitOptions) -> tuple[FitInput, BurstCounts, Span]:
        """Return a fit's input, its counts, and its interval in seconds from the burst's time, without fitting."""
        # `kernels` runs JAX in single precision, with its compiled functions cached on disk.
        with kernels():
            given = self._data.for_window(options.interval_s)
            counts = fitter_of(self._config).prepare(given.cutout, given.request, options)
        # The fitter's times count from the cut-out's own time, which is `offset_s` after the burst's.
        return given, counts, (float(counts.window_s[0] + given.offset_s), float(counts.window_s[1] + given.offset_s))

    @cached_property
    def _default_fit_input(self) -> tuple[FitInput, BurstCounts, Span]:
        """The result of `_prepared` for the default interval and detectors."""
        return self._prepared(FitOptions())

    @property
    def window_s(self) -> Span:
        """The interval that `fit()` fits unless it is given another, in seconds from the burst's `time`.

        It is found in the light curve by the same rules as the fit interval of each burst in the catalog.
        """
        return self._default_fit_input[2]

    @property
    def detectors(self) -> pd.DataFrame:
        """A table with one row for each detector that has data, indexed by the detector's name.

        `angle_deg` is the angle between the detector's axis and the source, and `used` says whether `fit()` includes
        the detector when it is given no arguments.
        """
        given, counts, _ = self._default_fit_input
        pointing = given.request.pointing
        angles_deg, names = detector_angles_deg(pointing, counts.direction), list(self._data.compact.exact.events)
        columns = {"angle_deg": [angles_deg[name] for name in names], "used": np.isin(names, counts.detectors)}
        return pd.DataFrame(columns, pd.Index(names, name="detector"))

    def _detector_names(self, detectors: Names) -> Sequence[str]:
        """Return the detectors that the user chose, or else those of the default fit."""
        return self._options(detectors=detectors).detectors or self._default_fit_input[1].detectors

    @property
    def _binned_text(self) -> str:
        """The clause that tells the user, in warnings and errors, which intervals have only binned counts."""
        return f"the stored cut-out has only binned counts from {spans_text(self._data.binned_s)}"

    def _lines(self) -> dict[str, str]:
        """Return the lines of the printed summary, by their labels."""
        request = self._data.request
        lines = {
            "time": f"{utc_text(self.met)} UTC",
            "position": f"RA {request.ra_deg:.3f}°, Dec {request.dec_deg:+.3f}°",
            "data": f"{spans_text(Intervals.of(*self.span_s))}, of {' '.join(self._data.compact.exact.events)}",
        }
        return lines | ({"note": f"{self._binned_text}; {READ_AGAIN_ADVICE}"} if self.binned_s else {})
