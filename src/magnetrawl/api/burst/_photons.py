"""Module."""

import logging
import math
from collections.abc import Sequence
from dataclasses import replace
from numbers import Real
from pathlib import Path

import numpy as np
import pandas as pd
from astropy.table import Table

from magnetrawl import export
from magnetrawl.api.burst._base import READ_AGAIN_ADVICE, ROUNDING_S, BurstBase, checked_band, spans_text
from magnetrawl.api.burst._data import Names, Span
from magnetrawl.errors import InputError
from magnetrawl.records import Cutout
from magnetrawl.timing import Intervals

_MAX_BINS = 5_000_000
_BINS_IN_WINDOW = 64
log = logging.getLogger(__name__)


def default_bin_s(window_s: Span) -> float:
    """Choose a power of two in milliseconds."""
    return 2 ** max(round(math.log2(1000 * np.ptp(window_s) / _BINS_IN_WINDOW)), 0) / 1000


class BurstPhotons(BurstBase):
    """Class."""

    def _edges_s(self, bin_s: float | None, span_s: Span) -> np.ndarray:
        """Lay whole bins over a span, with an edge at the burst's time."""
        if bin_s is None:
            bin_s = default_bin_s(self.window_s)
        if not isinstance(bin_s, Real) or not 0 < bin_s < math.inf:
            raise InputError("bin_s", f"is {bin_s!r}: should be a positive number of seconds")
        first, last = math.ceil(span_s[0] / bin_s - 1e-6), math.floor(span_s[1] / bin_s + 1e-6)
        if not 1 <= last - first <= _MAX_BINS:
            cause = f"should give from 1 to {_MAX_BINS:,} whole bins between {span_s[0]:.6g} and {span_s[1]:.6g} s"
            raise InputError("bin_s", f"is {bin_s:g}: {cause}")
        return float(bin_s) * np.arange(first, last + 1)

    def _curve(self, edges_s: np.ndarray, band_kev: tuple[float, float], names: Sequence[str]) -> pd.DataFrame:
        compact, time_s = self._data.compact, (edges_s[1:] + edges_s[:-1]) / 2
        counts, background, exposure_s = np.zeros((3, len(time_s)))
        for name in names:
            events = compact.exact.events[name]
            channels, good_s = events.channels_in(band_kev), np.diff(events.live.elapsed_s(compact.exact.met + edges_s))
            counts += compact.counts_between(name, channels, edges_s)
            background += np.where(good_s > 0, self._data.background_hz(name, channels, time_s) * good_s, 0)
            exposure_s += good_s / len(names)
        is_split = compact.splits_a_bin(edges_s)
        table = pd.DataFrame({"time_s": time_s, "counts": counts, "background": background, "exposure_s": exposure_s})
        table.loc[exposure_s == 0, ["counts", "background"]] = np.nan
        return table.assign(is_interpolated=is_split[:-1] | is_split[1:])

    def light_curve(
        self,
        bin_s: float | None = None,
        band_kev: tuple[float, float] | None = None,
        detectors: Names = None,
        *,
        interval_s: Span | None = None,
    ) -> pd.DataFrame:
        """Count the photons of some detectors in equal bins, with an edge at the burst's time.

        Parameters
        ----------
        bin_s
            The default gives about 64 bins in `window_s`.
        band_kev
            The channels whose centres lie in it are counted. The default is the setting `window.band_kev`.
        detectors
            Their names.
        interval_s
            The default is all of `span_s`.

        Returns
        -------
        pandas.DataFrame
            `time_s` at the centre of each bin, `counts`, `background` in counts, and `exposure_s`, the detectors' mean
            good time. Counts are as recorded, with no correction for dead time, and null without data. Where
            `is_interpolated`, the bin has an even share of a stored bin's counts, which is no measurement of its own.
        """
        band_kev = checked_band(self._config.window.band_kev if band_kev is None else band_kev)
        names, edges_s = (
            self._detector_names(detectors),
            self._edges_s(bin_s, self._options(interval_s).interval_s or self.span_s),
        )
        if not any(self._data.compact.exact.events[name].channels_in(band_kev).any() for name in names):
            raise InputError("band_kev", f"is {band_kev}, which holds no channel of {', '.join(names)}")
        table = self._curve(edges_s, band_kev, names)
        if table["is_interpolated"].any():
            log.warning(
                "%s, so the bins marked is_interpolated share those counts; %s", self._binned_text, READ_AGAIN_ADVICE
            )
        return table

    def _real_events(self, interval_s: Span | None) -> tuple[Cutout, str | None]:
        """Give the photons of an interval that have their own times, and a note if there were others."""
        cutout, wanted_s = self._data.compact.exact, Intervals.of(*self._options(interval_s).interval_s or self.span_s)
        real_s = wanted_s - self._data.binned_s
        if real_s.total_s < ROUNDING_S:
            raise InputError(cutout.trigger_id, f"{self._binned_text}, and no photons; {READ_AGAIN_ADVICE}")
        note = None
        if real_s.total_s < wanted_s.total_s - ROUNDING_S:
            note = (
                f"these are only the photons from {spans_text(real_s)}, since {self._binned_text}; {READ_AGAIN_ADVICE}"
            )
        events = {name: own.during(real_s.shifted(cutout.met)) for name, own in cutout.events.items()}
        return replace(cutout, events=events), note

    def events(self, interval_s: Span | None = None, detectors: Names = None) -> Table:
        """List the recorded photons in order of time. None is made up from a stored cut-out's binned counts.

        Parameters
        ----------
        interval_s
            The default is all of `span_s`. A warning says which part of it has only binned counts.
        detectors
            Their names.

        Returns
        -------
        astropy.table.Table
            `time_s`, `energy_kev` at the centre of the `channel`, `detector`, `barycentric_mjd` (TDB) and
            `barycentric_time_s`. Its `meta` has `good_times_s` by detector, and the warning as `note`.
        """
        names, (cutout, note) = self._detector_names(detectors), self._real_events(interval_s)
        table = export.event_table(cutout, self._data.request, names, orbit=self._data.orbit)
        live_s = {name: cutout.events[name].live.shifted(-cutout.met) for name in names}
        table.meta["good_times_s"] = {
            name: np.column_stack([own.starts, own.stops]).tolist() for name, own in live_s.items()
        }
        if note:
            table.meta["note"] = note
            log.warning("%s", note)
        return table

    def write_events(
        self,
        path: str | Path,
        interval_s: Span | None = None,
        detectors: Names = None,
        *,
        band_kev: tuple[float, float] | None = None,
        barycentric: bool = False,
    ) -> Path:
        """Write the recorded photons as one FITS event list with its good times, which Stingray opens.

        Parameters
        ----------
        path
            The file, which is replaced if it exists.
        interval_s, detectors
            As for `events`.
        band_kev
            Keep the channels whose centres lie in it. The default is all.
        barycentric
            Whether the times are those at the barycentre, in TDB, or Fermi's mission elapsed time.

        Returns
        -------
        Path
            The file.
        """
        names, (cutout, note) = self._detector_names(detectors), self._real_events(interval_s)
        if note:
            log.warning("%s", note)
        band_kev, request = None if band_kev is None else checked_band(band_kev), self._data.request
        return export.write_events(
            Path(path).expanduser(), cutout, request, names, band_kev, barycentric, orbit=self._data.orbit
        )
