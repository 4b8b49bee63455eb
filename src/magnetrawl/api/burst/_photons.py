"""The methods of a `Burst` that give its recorded photons, as a light curve or as a list of events.

A burst's `window_s` is the interval that its `fit()` fits by default, and its `span_s` is the whole time for which it
has data. Its `binned_s` lists the intervals for which a run stored binned counts and no single photons.
"""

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
"""The largest number of bins in a light curve."""
_BINS_IN_WINDOW = 64
"""By default, a light curve has about this many bins within the fit interval."""
log = logging.getLogger(__name__)


def default_bin_s(window_s: Span) -> float:
    """Return the bin width, a power of two in milliseconds, that divides an interval into about 64 bins."""
    return 2 ** max(round(math.log2(1000 * np.ptp(window_s) / _BINS_IN_WINDOW)), 0) / 1000


class BurstPhotons(BurstBase):
    """The light curves and event lists of a `Burst`."""

    def _edges_s(self, bin_s: float | None, span_s: Span) -> np.ndarray:
        """Return the edges of the whole bins in a span, at multiples of the bin width from the burst's time."""
        if bin_s is None:
            bin_s = default_bin_s(self.window_s)
        if not isinstance(bin_s, Real) or not 0 < bin_s < math.inf:
            raise InputError("bin_s", f"is {bin_s!r}: should be a positive number of seconds")
        # The margin of 1e-6 keeps a rounding error from dropping a bin that ends exactly at an end of the span.
        first, last = math.ceil(span_s[0] / bin_s - 1e-6), math.floor(span_s[1] / bin_s + 1e-6)
        if not 1 <= last - first <= _MAX_BINS:
            cause = f"should give from 1 to {_MAX_BINS:,} whole bins between {span_s[0]:.6g} and {span_s[1]:.6g} s"
            raise InputError("bin_s", f"is {bin_s:g}: {cause}")
        return float(bin_s) * np.arange(first, last + 1)

    def _curve(self, edges_s: np.ndarray, band_kev: tuple[float, float], names: Sequence[str]) -> pd.DataFrame:
        """Return the table of `light_curve` for bin edges, a band and detectors that have already been checked."""
        # `compact` has both the single events (`exact`) and any binned counts. `live` is a detector's good times.
        compact, time_s = self._data.compact, (edges_s[1:] + edges_s[:-1]) / 2
        counts, background, exposure_s = np.zeros((3, len(time_s)))
        for name in names:
            events = compact.exact.events[name]
            channels, good_s = events.channels_in(band_kev), np.diff(events.live.elapsed_s(compact.exact.met + edges_s))
            counts += compact.counts_between(name, channels, edges_s)
            background += np.where(good_s > 0, self._data.background_hz(name, channels, time_s) * good_s, 0)
            exposure_s += good_s / len(names)
        # An edge is split if it falls inside one of the bins in which the run stored its counts.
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
        """Count the photons of some detectors in equal time bins, one of which begins at the burst's `time`.

        Parameters
        ----------
        bin_s
            The width of the bins, in s. The default gives about 64 bins in `window_s`, the burst's default fit
            interval.
        band_kev
            The lower and upper energy, in keV. A channel is counted if its centre lies between them. The default is the
            setting `window.band_kev`, the band in which the fit interval is found.
        detectors
            Names such as `["n9", "na"]`, or `"all"` for every detector with data. The default is the detectors that
            `fit()` chooses when it is given no arguments.
        interval_s
            The start and stop of the light curve, in seconds from the burst's `time`. The default is `span_s`, the
            whole time with data.

        Returns
        -------
        pandas.DataFrame
            One row for each bin. `time_s` is the bin's centre, `counts` and `background` are summed over the detectors,
            and `exposure_s` is the detectors' mean good time in the bin. The counts are not corrected for dead time,
            and are null in a bin without data. `is_interpolated` marks a bin whose edge cuts through a bin in which the
            run stored its counts (see `binned_s`). Those counts are divided in proportion, so such a bin is not an
            independent measurement.

        Raises
        ------
        InputError
            If the interval reaches beyond `span_s` or contains no whole bin, a detector has no data, or the band
            contains no channel.

        Examples
        --------
        >>> import magnetrawl as mt
        >>> run = mt.open_results("results/demo")
        >>> burst = run.burst(run.catalog["trigger_id"][0])
        >>> curve = burst.light_curve(bin_s=0.004, band_kev=(8, 200), interval_s=(-0.1, 0.1))
        >>> list(curve.columns)
        ['time_s', 'counts', 'background', 'exposure_s', 'is_interpolated']
        >>> len(curve)
        50
        """
        band_kev = checked_band(self._config.window.band_kev if band_kev is None else band_kev)
        names, edges_s = (
            self._detector_names(detectors),
            self._edges_s(bin_s, self._options(interval_s).interval_s or self.span_s),
        )
        if not any(self._data.compact.exact.events[name].channels_in(band_kev).any() for name in names):
            raise InputError("band_kev", f"is {band_kev}, which contains no channel of {', '.join(names)}")
        table = self._curve(edges_s, band_kev, names)
        if table["is_interpolated"].any():
            log.warning(
                "%s, so those counts are divided among the bins marked is_interpolated; %s",
                self._binned_text,
                READ_AGAIN_ADVICE,
            )
        return table

    def _unbinned_events(self, interval_s: Span | None) -> tuple[Cutout, str | None]:
        """Return the photons of an interval that were stored singly, and a note if part of the interval was binned."""
        cutout, wanted_s = self._data.compact.exact, Intervals.of(*self._options(interval_s).interval_s or self.span_s)
        unbinned_s = wanted_s - self._data.binned_s
        if unbinned_s.total_s < ROUNDING_S:
            raise InputError(cutout.trigger_id, f"{self._binned_text}, and no photons; {READ_AGAIN_ADVICE}")
        note = None
        if unbinned_s.total_s < wanted_s.total_s - ROUNDING_S:
            note = f"these are only the photons from {spans_text(unbinned_s)}, since {self._binned_text}"
            note += f"; {READ_AGAIN_ADVICE}"
        events = {name: own.during(unbinned_s.shifted(cutout.met)) for name, own in cutout.events.items()}
        return replace(cutout, events=events), note

    def events(self, interval_s: Span | None = None, detectors: Names = None) -> Table:
        """List the recorded photons in order of time.

        Intervals for which a run stored only binned counts (`binned_s`) are left out, with a warning. No photon is
        invented from those counts.

        Parameters
        ----------
        interval_s
            The start and stop, in seconds from the burst's `time`. The default is `span_s`, the whole time with data.
        detectors
            Names such as `["n9", "na"]`, or `"all"` for every detector with data. The default is the detectors that
            `fit()` chooses when it is given no arguments.

        Returns
        -------
        astropy.table.Table
            One row for each photon. `time_s` counts from the burst's `time`, `energy_kev` is the centre of the photon's
            `channel`, and `detector` is a name. `barycentric_mjd` is the arrival time at the solar system's barycentre
            in TDB, and `barycentric_time_s` is the same in seconds from the burst's barycentric time. The table's
            `meta` has each detector's good time intervals as `good_times_s`, and the warning, if there is one, as
            `note`.

        Raises
        ------
        InputError
            If the interval reaches beyond `span_s` or has only binned counts, or a detector has no data.

        Examples
        --------
        >>> import magnetrawl as mt
        >>> run = mt.open_results("results/demo")
        >>> burst = run.burst(run.catalog["trigger_id"][0])
        >>> events = burst.events(burst.window_s)
        >>> events.colnames
        ['time_s', 'energy_kev', 'channel', 'detector', 'barycentric_mjd', 'barycentric_time_s']
        """
        names, (cutout, note) = self._detector_names(detectors), self._unbinned_events(interval_s)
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
        """Write the recorded photons as one FITS event list with good time intervals, which Stingray can open.

        Only the times at which all of the detectors have data are written. Intervals for which a run stored only binned
        counts (`binned_s`) are left out, with a warning.

        Parameters
        ----------
        path
            The file to write. It is replaced if it exists.
        interval_s
            The start and stop, in seconds from the burst's `time`. The default is `span_s`, the whole time with data.
        detectors
            Names such as `["n9", "na"]`, or `"all"` for every detector with data. The default is the detectors that
            `fit()` chooses when it is given no arguments.
        band_kev
            The lower and upper energy, in keV. A channel is written if its centre lies between them. The default is all
            channels.
        barycentric
            Whether to write arrival times at the solar system's barycentre, in TDB, rather than Fermi's mission elapsed
            time.

        Returns
        -------
        pathlib.Path
            The file that was written.

        Raises
        ------
        InputError
            For the same reasons as `events`, or if barycentric times are wanted where Fermi's orbit is not known.

        Examples
        --------
        >>> import magnetrawl as mt
        >>> from tempfile import TemporaryDirectory
        >>> run = mt.open_results("results/demo")
        >>> burst = run.burst(run.catalog["trigger_id"][0])
        >>> with TemporaryDirectory() as folder:
        ...     path = burst.write_events(f"{folder}/events.fits", burst.window_s, band_kev=(8, 200))
        >>> path.name
        'events.fits'
        """
        names, (cutout, note) = self._detector_names(detectors), self._unbinned_events(interval_s)
        if note:
            log.warning("%s", note)
        band_kev, request = None if band_kev is None else checked_band(band_kev), self._data.request
        return export.write_events(
            Path(path).expanduser(), cutout, request, names, band_kev, barycentric, orbit=self._data.orbit
        )
