"""Exporting a burst's spectra and backgrounds (OGIP/92-007, type I) and its responses (CAL/GEN/92-002).

The files have the channel groups (adjacent energy channels that are fitted as one), dead time and background of
magnetrawl's own fit, so that other programs can repeat that fit. They are made from a cut-out, the events around the
burst.
"""

from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np
from astropy.io import fits

from magnetrawl.catalog import BinnedCounts, groups_of, possible_directions, transmission_toward
from magnetrawl.config import Channels, Spectra, Window
from magnetrawl.errors import InputError
from magnetrawl.export._burst import Keywords, burst_keywords, checked_detectors, gti_table, ogip_table, write_tables
from magnetrawl.gbm import (
    CHANNELS,
    Database,
    Events,
    Groups,
    Pointing,
    build_response,
    fold,
    header_name,
    nominal_edges_kev,
)
from magnetrawl.records import Cutout, FitRequest
from magnetrawl.sky import ra_dec_deg
from magnetrawl.spectra import PHOTON_EDGES_KEV, PHOTON_ENERGIES_KEV

_CHANNEL_NUMBERS = np.arange(1, CHANNELS + 1)
"""The channel numbers. They count from 1, as in GBM's own responses, although GBM's event files count from 0."""
_SPECTRUM_COMMENT = """The background is a model, not counts: fit with pstat or pgstat, or in
Sherpa with cstat and the background added to the model. Do not subtract
it, or use wstat, which XSPEC's cstat becomes with a background file.
QUALITY and GROUPING give the channels that magnetrawl fits.
EXPOSURE has the dead time weighted by the burst's light curve."""
_BACKGROUND_COMMENT = """This is a model. RATE times EXPOSURE gives the counts that it predicts in
the source spectrum. STAT_ERR is a nominal fraction of RATE."""
_RESPONSE_COMMENT = """Direct and scattered by the atmosphere, with Fermi's attitude at TRIGTIME.
For an exact position it has the atmospheric absorption at the limb.
AIRTRANS is the fraction of 30 keV photons that the atmosphere transmits."""


class _Spectrum(NamedTuple):
    """One detector's observed and background counts in its 128 energy channels, during the fit interval."""

    counts: np.ndarray
    background: np.ndarray
    exposure_s: float
    """The live time, with the dead time weighted by the burst's light curve."""
    is_used: np.ndarray
    """Whether magnetrawl fits each channel."""
    begins_group: np.ndarray
    """Whether each channel is the first of a channel group."""

    @classmethod
    def of(cls, cutout: Cutout, name: str, groups: Groups, binned: BinnedCounts, span_met: tuple[float, float]) -> Self:
        """Build a detector's spectrum with the time bins, dead time and channel groups of magnetrawl's own fit."""
        events, columns = cutout.events[name].between(*span_met), groups.columns(name)
        live_fraction = binned.live_fraction[:, columns].max(1)
        if not live_fraction.any():
            raise InputError("detectors", f"{name} has no data in the interval")
        time_bin = np.linspace(*span_met, len(live_fraction) + 1)[1:-1].searchsorted(events.met, "right")
        group = groups.of_channel(name, events.edges_kev)
        # Only the fitted groups have a background in `binned`. The appended False is for channels in no group.
        is_used = np.append(binned.background.any(0), False)[group]
        # `relative` is the background's slow change from bin to bin, and the "true" rate is that before dead time.
        relative = cutout.relative_background(name, np.linspace(span_met[0], span_met[1], len(live_fraction) + 1))
        return cls(
            counts=np.bincount(events.channel[live_fraction[time_bin] > 0], minlength=CHANNELS),
            background=cutout.true_background_hz(name) * np.sum(live_fraction * relative) * binned.bin_s,
            exposure_s=float(binned.burst_live_fraction()[columns].max() * len(live_fraction) * binned.bin_s),
            is_used=is_used,
            begins_group=~is_used | (np.diff(group, prepend=-1) != 0),
        )

    def table(self, values: list[fits.Column], keywords: Keywords, comment: str) -> fits.BinTableHDU:
        """Build the SPECTRUM extension, with these columns of counts or rates."""
        columns = [
            fits.Column("CHANNEL", "I", array=_CHANNEL_NUMBERS),
            *values,
            fits.Column("QUALITY", "I", array=np.where(self.is_used, 0, 1)),
            fits.Column("GROUPING", "I", array=np.where(self.begins_group, 1, -1)),
        ]
        own = {"HDUCLAS1": "SPECTRUM", "HDUCLAS4": "TYPE:I", "HDUVERS": "1.2.1", "TLMIN1": 1, "TLMAX1": CHANNELS}
        own |= {"EXPOSURE": (self.exposure_s, "[s]"), "AREASCAL": 1.0, "BACKSCAL": 1.0, "CORRSCAL": 1.0, "SYS_ERR": 0}
        own |= dict.fromkeys(["BACKFILE", "RESPFILE", "ANCRFILE", "CORRFILE"], "none")
        return ogip_table("SPECTRUM", columns, own | keywords, comment)


def _source_table(name: str, spectrum: _Spectrum, keywords: Keywords) -> fits.BinTableHDU:
    """Build the SPECTRUM extension of the .pha file, which has the observed counts."""
    own = {"HDUCLAS2": "TOTAL", "HDUCLAS3": "COUNT", "POISSERR": True}
    own |= {"BACKFILE": f"{name}.bak", "RESPFILE": f"{name}.rsp"}
    return spectrum.table(
        [fits.Column("COUNTS", "J", "count", array=spectrum.counts)], keywords | own, _SPECTRUM_COMMENT
    )


def _background_table(spectrum: _Spectrum, relative_error: float, keywords: Keywords) -> fits.BinTableHDU:
    """Build the SPECTRUM extension of the .bak file, which has the modelled background as rates."""
    rate_hz = spectrum.background / spectrum.exposure_s
    values = [
        fits.Column("RATE", "D", "count/s", array=rate_hz),
        fits.Column("STAT_ERR", "D", "count/s", array=relative_error * rate_hz),
    ]
    return spectrum.table(
        values, keywords | {"HDUCLAS2": "BKG", "HDUCLAS3": "RATE", "POISSERR": False}, _BACKGROUND_COMMENT
    )


def _bounds_table(events: Events, keywords: Keywords) -> fits.BinTableHDU:
    """Build the EBOUNDS extension, which gives each channel's energy range.

    Channels below a raised low-energy threshold have no width in the data. They get a nominal one, which other programs
    need.
    """
    edges_kev, first, nominal_kev = events.edges_kev.copy(), events.first_channel, nominal_edges_kev(events.detector)
    edges_kev[:first] = nominal_kev[:first] * edges_kev[first] / nominal_kev[first]
    columns = [
        fits.Column("CHANNEL", "I", array=_CHANNEL_NUMBERS),
        fits.Column("E_MIN", "E", "keV", array=edges_kev[:-1]),
        fits.Column("E_MAX", "E", "keV", array=edges_kev[1:]),
    ]
    own = {"HDUCLAS1": "RESPONSE", "HDUCLAS2": "EBOUNDS", "HDUVERS": "1.2.0", "TLMIN1": 1, "TLMAX1": CHANNELS}
    return ogip_table("EBOUNDS", columns, keywords | own)


def _matrix_table(
    database: Database,
    events: Events,
    pointing: Pointing,
    toward: np.ndarray,
    transmission: np.ndarray,
    keywords: Keywords,
) -> fits.BinTableHDU:
    """Build the response matrix extension for one direction, including the atmosphere's transmission."""
    response = build_response(database, {events.detector: events.edges_kev})
    # Each of these spectra is one photon/cm² at one energy, less what the atmosphere absorbs.
    lines = np.diag(transmission)
    area_cm2 = np.asarray(fold(response, lines, pointing.to_spacecraft(toward[None]), pointing.earth_spacecraft))[0]
    ones = np.ones(len(area_cm2), int)
    columns = [
        fits.Column("ENERG_LO", "E", "keV", array=PHOTON_EDGES_KEV[:-1]),
        fits.Column("ENERG_HI", "E", "keV", array=PHOTON_EDGES_KEV[1:]),
        fits.Column("N_GRP", "I", array=ones),
        fits.Column("F_CHAN", "I", array=ones),
        fits.Column("N_CHAN", "I", array=CHANNELS * ones),
        fits.Column("MATRIX", f"{CHANNELS}E", "cm**2", array=area_cm2.clip(min=0)),
    ]
    own = {"HDUCLAS1": "RESPONSE", "HDUCLAS2": "RSP_MATRIX", "HDUCLAS3": "FULL", "HDUVERS": "1.3.0", "LO_THRES": 0.0}
    own |= {"TLMIN4": 1, "TLMAX4": CHANNELS, "NUMGRP": len(ones), "NUMELT": area_cm2.size}
    own["AIRTRANS"] = round(float(np.interp(30, PHOTON_ENERGIES_KEV, transmission)), 4)
    return ogip_table("SPECRESP MATRIX", columns, keywords | own, _RESPONSE_COMMENT)


def write_ogip(
    folder: str | Path,
    cutout: Cutout,
    request: FitRequest,
    window_s: tuple[float, float],
    detectors: Iterable[str],
    database: Database,
    settings: Spectra,
    *,
    channels: Channels | None = None,
    window: Window | None = None,
) -> list[Path]:
    """Write each detector's spectrum, background and response, such as n9.pha, n9.bak and n9.rsp.

    Parameters
    ----------
    folder
        The folder to write into. It is created if it is missing, and files of the same names are replaced.
    cutout
        The burst's events and background.
    request
        The fit request, with the source's position and Fermi's attitude.
    window_s
        The start and stop of the interval to export, in seconds from the cut-out's time.
    detectors
        The names of the detectors to export.
    database
        GBM's response database.
    settings
        The config section `spectra`, which sets the band of NaI energies that is left out of the fit, and how much of
        the position's error region must be clear of the Earth.
    channels, window
        The config sections that set the channel groups and the background's relative error. None takes the defaults.

    Returns
    -------
    list of pathlib.Path
        The three files of each detector in turn.
    """
    names, groups = checked_detectors(cutout, detectors), Groups(channels or Channels())
    if not -np.inf < window_s[0] < window_s[1] < np.inf:
        raise InputError("interval_s", f"is {window_s}: should be a start and a later stop, in seconds")
    pointing = request.pointing
    # This is the requested position, unless it is uncertain and the Earth hid it. It then moves above the limb.
    toward = possible_directions(cutout.trigger_id, request, pointing, settings.min_visible_share).centre
    is_wanted = groups_of(groups, names) & ~groups.nai_overlapping(settings.masked_nai_kev)
    binned = BinnedCounts.for_fit(cutout, groups, window_s, is_wanted)
    span_met = cutout.met + window_s[0], cutout.met + window_s[1]
    spectra = {name: _Spectrum.of(cutout, name, groups, binned, span_met) for name in names}

    ra_deg, dec_deg = map(float, ra_dec_deg(toward))
    paths = []
    for name, spectrum in spectra.items():
        events = cutout.events[name].between(*span_met)
        keywords = burst_keywords(cutout, ra_deg, dec_deg, span_met)
        keywords |= {"DETNAM": header_name(name), "CHANTYPE": "PHA", "DETCHANS": CHANNELS}
        bounds, good_times = _bounds_table(events, keywords), gti_table(events.live.starts, events.live.stops, keywords)
        files = {
            "pha": [_source_table(name, spectrum, keywords), bounds, good_times],
            "bak": [_background_table(spectrum, (window or Window()).background_error, keywords), bounds, good_times],
            "rsp": [bounds, _matrix_table(database, events, pointing, toward, transmission_toward(request), keywords)],
        }
        paths += [write_tables(Path(folder) / f"{name}.{kind}", keywords, tables) for kind, tables in files.items()]
    return paths
