"""One burst, to look at and to fit as one likes."""

import logging
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from numbers import Real
from pathlib import Path

import numpy as np
import pandas as pd
from astropy.coordinates import SkyCoord
from astropy.table import Table
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from magnetrawl import export
from magnetrawl.api.burst._burst_fit import BurstFit, burst_fit
from magnetrawl.api.burst._data import BurstData, FitInput, Names, Span, channel_table
from magnetrawl.api.burst._figures import Frame, detectors_figure, events_figure, light_curve_figure, slices_figure
from magnetrawl.api.burst._likelihood import Likelihood
from magnetrawl.api.burst._slices import fit_slices
from magnetrawl.api.common import Record, fitter_of, kernels
from magnetrawl.catalog import BurstCounts, FitOptions, checked_edges
from magnetrawl.config import Config, FigureWidth
from magnetrawl.errors import InputError
from magnetrawl.gbm import CHANNEL_LIMIT, Groups, cached_database, detector_angles_deg
from magnetrawl.records import Cutout
from magnetrawl.spectra import PHOTON_EDGES_KEV, PHOTON_ENERGIES_KEV, PHOTON_MODELS
from magnetrawl.timing import Intervals, utc_from_met, utc_text

_MAX_BINS = 5_000_000
_BINS_IN_WINDOW = 64
_ROUNDING_S = 1e-5
_FOR_THE_REST = "read_burst(burst.time, burst.position, archive=...) gives every photon"

log = logging.getLogger(__name__)


def _checked_band(band_kev: Sequence[float]) -> tuple[float, float]:
    try:
        low_kev, high_kev = map(float, band_kev)
    except (TypeError, ValueError):
        low_kev = high_kev = math.nan
    if not 0 <= low_kev < high_kev:
        raise InputError("band_kev", f"is {band_kev!r}: should be a lower and a higher energy, such as (8, 200)")
    return low_kev, high_kev


def _default_bin_s(window_s: Span) -> float:
    """Choose a power of two in milliseconds."""
    return 2 ** max(round(math.log2(1000 * np.ptp(window_s) / _BINS_IN_WINDOW)), 0) / 1000


def _spans_text(times_s: Intervals) -> str:
    return " and ".join(
        f"{start:.4g} to {stop:.4g} s" for start, stop in zip(times_s.starts, times_s.stops, strict=True)
    )


@dataclass(frozen=True, repr=False, eq=False)
class Burst(Record):
    """A burst's photons, background and response, from `read_burst` or `Results.burst`.

    Intervals are in seconds from its `time`. Where `detectors` is left out, those of its default fit are used, and
    `"all"` takes every one that has data.
    """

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
            self._check_reach("interval_s", *options.interval_s)
        return options

    def _check_reach(self, argument: str, start_s: float, stop_s: float) -> None:
        first_s, last_s = self.span_s
        if start_s < first_s - _ROUNDING_S or stop_s > last_s + _ROUNDING_S:
            reach = f"the data reach from {first_s:.6g} to {last_s:.6g} s; read_burst's before_s and after_s set that"
            raise InputError(argument, f"spans {start_s:g} to {stop_s:g} s, but {reach}")

    def _prepared(self, options: FitOptions) -> tuple[FitInput, BurstCounts, Span]:
        """Give a fit's input, its counts, and its window from the burst's time."""
        with kernels():
            given = self._data.for_window(options.interval_s)
            counts = fitter_of(self._config).prepare(given.cutout, given.request, options)
        return given, counts, (float(counts.window_s[0] + given.offset_s), float(counts.window_s[1] + given.offset_s))

    @cached_property
    def _default(self) -> tuple[FitInput, BurstCounts, Span]:
        return self._prepared(FitOptions())

    @property
    def window_s(self) -> Span:
        """The interval that is fitted by default, which the catalog's rules find in the light curve."""
        return self._default[2]

    @property
    def detectors(self) -> pd.DataFrame:
        """One row for each detector with data, by name: its `angle_deg` to the source, and whether it is `used`."""
        given, counts, _ = self._default
        pointing = given.request.pointing
        angles_deg, names = detector_angles_deg(pointing, counts.direction), list(self._data.compact.exact.events)
        columns = {"angle_deg": [angles_deg[name] for name in names], "used": np.isin(names, counts.detectors)}
        return pd.DataFrame(columns, pd.Index(names, name="detector"))

    def _names(self, detectors: Names) -> Sequence[str]:
        return self._options(detectors=detectors).detectors or self._default[1].detectors

    def _edges_s(self, bin_s: float | None, span_s: Span) -> np.ndarray:
        """Lay whole bins over a span, with an edge at the burst's time."""
        if bin_s is None:
            bin_s = _default_bin_s(self.window_s)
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
        band_kev = _checked_band(self._config.window.band_kev if band_kev is None else band_kev)
        names, edges_s = (
            self._names(detectors),
            self._edges_s(bin_s, self._options(interval_s).interval_s or self.span_s),
        )
        if not any(self._data.compact.exact.events[name].channels_in(band_kev).any() for name in names):
            raise InputError("band_kev", f"is {band_kev}, which holds no channel of {', '.join(names)}")
        table = self._curve(edges_s, band_kev, names)
        if table["is_interpolated"].any():
            log.warning(
                "%s, so the bins marked is_interpolated share those counts; %s", self._binned_text, _FOR_THE_REST
            )
        return table

    @property
    def _binned_text(self) -> str:
        return f"the stored cut-out has only binned counts from {_spans_text(self._data.binned_s)}"

    def fit(self, interval_s: Span | None = None, detectors: Names = None, models: Names = None) -> BurstFit:
        """Fit photon models to the burst, and measure its fluence, peak flux and durations, as the catalog does.

        Parameters
        ----------
        interval_s
            The default is `window_s`.
        detectors
            Their names. The default is those that face the source and agree with each other in this interval.
        models
            Some of `compt`, `band`, `bb2`, `ottb`, `bb` and `pl`. The default is all.

        Returns
        -------
        BurstFit
        """
        options = self._options(interval_s, detectors, models)
        with kernels():
            given = self._data.for_window(options.interval_s)
            row = fitter_of(self._config)(given.cutout, given.request, options)
        return burst_fit(row, given, self._data, self._config)

    def fit_slices(
        self,
        edges_s: ArrayLike | None = None,
        detectors: Names = None,
        models: Names = None,
        *,
        interval_s: Span | None = None,
    ) -> pd.DataFrame:
        """Fit the spectrum in consecutive slices of time, all with the same detectors.

        Parameters
        ----------
        edges_s
            Rising times. The default is Bayesian blocks, merged until each has the SNR `slices.min_snr`.
        detectors
            As for `fit`.
        models
            The default is the setting `slices.models`.
        interval_s
            What the Bayesian blocks divide, in place of `window_s`.

        Returns
        -------
        pandas.DataFrame
            One row for each slice, with `start_s`, `stop_s` and the other columns of `slices.parquet`.
        """
        options = self._options(interval_s, detectors, models)
        if edges_s is not None:
            edges_s = checked_edges(edges_s)
            self._check_reach("edges_s", edges_s[0], edges_s[-1])
        with kernels():
            return fit_slices(self._data, options, edges_s, self._config)

    def likelihood(self, interval_s: Span | None = None, detectors: Names = None) -> Likelihood:
        """Give the likelihood of the counts (paper Eq. 2) as a JAX function of your own photon spectrum.

        Parameters
        ----------
        interval_s, detectors
            As for `fit`.

        Returns
        -------
        Likelihood
            It holds the same counts, background and response as that fit, toward the one position that is fitted.
        """
        given, counts, window_s = self._prepared(self._options(interval_s, detectors))
        observed, background, area_cm2 = (np.asarray(each, float) for each in counts.spectrum)
        is_fitted = background > 0
        channels = channel_table(given.cutout, Groups(self._config.channels)).assign(
            counts=observed, background=background
        )
        response = np.ptp(window_s) * np.diff(PHOTON_EDGES_KEV)[:, None] * area_cm2[:, is_fitted]
        return Likelihood(window_s, PHOTON_ENERGIES_KEV.copy(), channels[is_fitted].reset_index(drop=True), response)

    def write_ogip(self, folder: str | Path, interval_s: Span | None = None, detectors: Names = None) -> list[Path]:
        """Write each detector's spectrum, background and response for XSPEC, Sherpa or 3ML: n9.pha, n9.bak, n9.rsp.

        Parameters
        ----------
        folder
            It is made if it is missing. Files of the same names are replaced.
        interval_s, detectors
            As for `fit`.

        Returns
        -------
        list of Path
            The three files of each detector in turn.
        """
        given, counts, _ = self._prepared(self._options(interval_s, detectors))
        for note in given.notes:
            log.warning("%s", note)
        config, database = self._config, cached_database(self._config.gbm.response_database)
        burst = counts.cutout, given.request, counts.window_s, counts.detectors
        with kernels():
            return export.write_ogip(
                Path(folder).expanduser(),
                *burst,
                database,
                config.spectra,
                channels=config.channels,
                window=config.window,
            )

    def _real_events(self, interval_s: Span | None) -> tuple[Cutout, str | None]:
        """Give the photons of an interval that have their own times, and a note if there were others."""
        cutout, wanted_s = self._data.compact.exact, Intervals.of(*self._options(interval_s).interval_s or self.span_s)
        real_s = wanted_s - self._data.binned_s
        if real_s.total_s < _ROUNDING_S:
            raise InputError(cutout.trigger_id, f"{self._binned_text}, and no photons; {_FOR_THE_REST}")
        note = None
        if real_s.total_s < wanted_s.total_s - _ROUNDING_S:
            note = f"these are only the photons from {_spans_text(real_s)}, since {self._binned_text}; {_FOR_THE_REST}"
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
        names, (cutout, note) = self._names(detectors), self._real_events(interval_s)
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
        names, (cutout, note) = self._names(detectors), self._real_events(interval_s)
        if note:
            log.warning("%s", note)
        band_kev, request = None if band_kev is None else _checked_band(band_kev), self._data.request
        return export.write_events(
            Path(path).expanduser(), cutout, request, names, band_kev, barycentric, orbit=self._data.orbit
        )

    def _shown_s(self, interval_s: Span | None, window_s: Span) -> Span:
        """Give the interval of a figure, which by default is a window and as much again on each side."""
        if given_s := self._options(interval_s).interval_s:
            return given_s
        length_s = window_s[1] - window_s[0]
        return max(window_s[0] - length_s, self.span_s[0]), min(window_s[1] + length_s, self.span_s[1])

    def _frame(
        self, bin_s: float | None, band_kev: tuple[float, float] | None, interval_s: Span | None, window_s: Span
    ) -> Frame:
        band_kev = _checked_band(self._config.window.band_kev if band_kev is None else band_kev)
        edges_s = self._edges_s(bin_s, self._shown_s(interval_s, window_s))
        return Frame(self._lines()["time"], edges_s, band_kev, window_s, self.binned_s)

    def plot(
        self,
        bin_s: float | None = None,
        band_kev: tuple[float, float] | None = None,
        detectors: Names = None,
        *,
        interval_s: Span | None = None,
        width: FigureWidth | None = None,
    ) -> Figure:
        """Draw the light curve with its background and `window_s`.

        Parameters
        ----------
        bin_s, band_kev, detectors
            As for `light_curve`.
        interval_s
            The default is three times the window.
        width
            `"one_column"` or `"two_columns"` lays it out for a journal. The default is for a screen.

        Returns
        -------
        matplotlib.figure.Figure
        """
        frame, names = self._frame(bin_s, band_kev, interval_s, self.window_s), self._names(detectors)
        return light_curve_figure(frame, self._curve(frame.edges_s, frame.band_kev, names), names, width)

    def plot_detectors(
        self,
        bin_s: float | None = None,
        band_kev: tuple[float, float] | None = None,
        *,
        interval_s: Span | None = None,
        width: FigureWidth | None = None,
    ) -> Figure:
        """Draw each detector's light curve, in order of its angle to the source.

        Parameters
        ----------
        bin_s, band_kev, interval_s
            As for `plot`.
        width
            `"one_column"` or `"two_columns"` lays it out for a journal. The default is for a screen.

        Returns
        -------
        matplotlib.figure.Figure
        """
        frame, detectors = self._frame(bin_s, band_kev, interval_s, self.window_s), self.detectors
        curves = {name: self._curve(frame.edges_s, frame.band_kev, [name]) for name in detectors.index}
        return detectors_figure(frame, curves, detectors, width)

    def plot_events(
        self, interval_s: Span | None = None, detectors: Names = None, *, width: FigureWidth | None = None
    ) -> Figure:
        """Draw the recorded photons' energies against their times, without the overflow channels.

        Parameters
        ----------
        interval_s, detectors
            As for `plot`.
        width
            `"one_column"` or `"two_columns"` lays it out for a journal. The default is for a screen.

        Returns
        -------
        matplotlib.figure.Figure
        """
        shown_s, names = self._shown_s(interval_s, self.window_s), self._names(detectors)
        events = export.event_table(self._real_events(shown_s)[0], self._data.request, names)
        title = f"{self._lines()['time']}; {' '.join(names)}"
        return events_figure(title, events[events["channel"] < CHANNEL_LIMIT], shown_s, self.binned_s, width)

    def plot_slices(
        self, slices: pd.DataFrame, model: str | None = None, *, width: FigureWidth | None = None
    ) -> Figure:
        """Draw the light curve, and a model's flux and parameters in each slice.

        Parameters
        ----------
        slices
            A table of `fit_slices`.
        model
            The default is the one with the lowest BIC over all slices.
        width
            `"one_column"` or `"two_columns"` lays it out for a journal. The default is for a screen.

        Returns
        -------
        matplotlib.figure.Figure
        """
        if not isinstance(slices, pd.DataFrame) or "stop_s" not in slices or slices["best_model"].isna().all():
            raise InputError("slices", "should be a table of fit_slices, with at least one fitted slice")
        bic = slices[[f"bic_{name}" for name in PHOTON_MODELS]].set_axis(list(PHOTON_MODELS), axis=1).sum(min_count=1)
        if (model := model or bic.idxmin()) not in list(bic.dropna().index):
            raise InputError("model", f"is {model!r}, but the slices have {', '.join(bic.dropna().index)}")
        start_s, stop_s = slices["start_s"].min(), slices["stop_s"].max()
        shown_s = np.clip(np.array([start_s, stop_s]) + np.array([-0.1, 0.1]) * (stop_s - start_s), *self.span_s)
        frame = self._frame(_default_bin_s((start_s, stop_s)), None, tuple(shown_s), (start_s, stop_s))
        names = self._names(" ".join(slices["fit_detectors"].dropna()).split())
        curve = self._curve(frame.edges_s, frame.band_kev, names)
        return slices_figure(frame, curve, slices, PHOTON_MODELS[model], self._config.spectra.min_goodness, width)

    def _lines(self) -> dict[str, str]:
        request = self._data.request
        lines = {
            "time": f"{utc_text(self.met)} UTC",
            "position": f"RA {request.ra_deg:.3f}°, Dec {request.dec_deg:+.3f}°",
            "data": f"{_spans_text(Intervals.of(*self.span_s))}, of {' '.join(self._data.compact.exact.events)}",
        }
        return lines | ({"note": f"{self._binned_text}; {_FOR_THE_REST}"} if self.binned_s else {})
