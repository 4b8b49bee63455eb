"""The function `read_burst`, which reads the events around any time from an archive and returns them as a `Burst`.

The span is the time that the user wants to plot and fit, from `before_s` before the given time to `after_s` after it.
MET is Fermi's mission elapsed time, and the attitude is Fermi's orientation.
"""

import math
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import reduce
from numbers import Real
from operator import or_
from pathlib import Path

import numpy as np
from astropy.coordinates import SkyCoord

from magnetrawl.api.burst._archive_data import ArchiveData
from magnetrawl.api.burst._burst import Burst
from magnetrawl.api.common import (
    Settings,
    TimeLike,
    files_of,
    fitter_of,
    forget_download,
    kernels,
    past_met,
    position_deg,
    with_changes,
)
from magnetrawl.catalog import illuminated_detectors
from magnetrawl.config import Config, check_gbm_archive, parse_settings
from magnetrawl.errors import InputError
from magnetrawl.files import BadFiles
from magnetrawl.gbm import DETECTORS, Attitude, Events, EventStream, Groups, cached_database, read_attitude
from magnetrawl.records import Cutout, FitRequest
from magnetrawl.sky import separation_deg, unit_vector
from magnetrawl.timing import Intervals, day_span_met, trigger_id_at, utc_from_met, utc_text

_LONGEST_SPAN_S = 1800
"""The span is limited because all of its photons are kept in memory."""
_SHORTEST_SPAN_S = 0.01
_CONTEXT_S = 300
"""How far data are read beyond the span: enough for a long burst that begins in it, and for the background after it.
"""
_SAA_REACH_S = 60
"""Missing data within this time of a passage through the South Atlantic Anomaly are attributed to that passage."""


def _span_s(before_s: float, after_s: float) -> tuple[float, float]:
    """Check `before_s` and `after_s`, and return the span in seconds from the burst's time."""
    for name, value in (("before_s", before_s), ("after_s", after_s)):
        if not isinstance(value, Real) or not 0 <= float(value) < math.inf:
            raise InputError(name, f"is {value!r}: should be a number of seconds, and not negative")
    if not _SHORTEST_SPAN_S <= before_s + after_s <= _LONGEST_SPAN_S:
        cause = f"add up to {before_s + after_s:g} s: should be from {_SHORTEST_SPAN_S} to {_LONGEST_SPAN_S} s"
        raise InputError("before_s and after_s", cause)
    return -float(before_s), float(after_s)


def _joined(pieces: Sequence[Events], span: Intervals) -> Events:
    """Join one detector's events from several files, with the channel edges of the file that covers the span best."""
    main = max(pieces, key=lambda piece: (piece.live & span).total_s)
    others = [piece for piece in pieces if piece is not main]
    if others:
        main = replace(main, live=reduce(or_, (piece.live for piece in pieces)))
        main = main.plus([piece.met for piece in others], [piece.channel for piece in others])
    # If a file's low-energy threshold was raised, drop the channels below that threshold from all the events.
    return main.from_channel(max(piece.first_channel for piece in pieces))


def _read(span: Intervals, config: Config) -> tuple[dict[str, Events], Attitude, list[str]]:
    """Read the events in and around a span (MET), for the detectors that have data in the span itself.

    Return the events by detector, Fermi's attitude, and remarks on missing or damaged files.
    """
    archive, database = str(config.gbm.archive), cached_database(config.gbm.response_database)
    days = sorted({utc_from_met(met).date() for met in (span.starts[0], span.stops[0])})
    edges_met = [span.starts[0] - _CONTEXT_S, *(day_span_met(day)[0] for day in days[1:]), span.stops[0] + _CONTEXT_S]
    pieces, all_files, bad_files = [], [], BadFiles()
    with ExitStack() as stack:
        for day, start_met, stop_met in zip(days, edges_met, edges_met[1:], strict=False):
            files = stack.enter_context(files_of(archive, day, Intervals.of(start_met, stop_met), config, database))
            pieces += EventStream(files.tte, bad_files).between(start_met, stop_met)
            all_files.append(files)
        attitude = read_attitude({path: None for files in all_files for path in files.attitude}, bad_files)
    # Remove each damaged download from the cache, so that the next call fetches it again.
    for path in (path for files in all_files for path in files.paths if path.name in bad_files):
        forget_download(path)
    in_span = {piece.detector for piece in pieces if len(piece.live & span)}
    events = {
        name: _joined([piece for piece in pieces if piece.detector == name], span)
        for name in DETECTORS
        if name in in_span
    }
    # To keep an error message short, only two damaged files are named. `omissions` says what the archive lacks.
    problems = [f"{name}: {problem}" for name, problem in sorted(bad_files.items())[:2]]
    return events, attitude, [*filter(None, all_files[0].omissions), *problems]


def _check_coverage(
    met: float, span: Intervals, events: dict[str, Events], attitude: Attitude, problems: list[str], archive: str
) -> None:
    """Raise an `InputError` with the likely cause if the span has no events, or has events without an attitude."""
    when = utc_text(met)
    if not events:
        in_saa = attitude.saa.padded(_SAA_REACH_S).contains(met)
        causes = ["GBM was off in the South Atlantic Anomaly"] if in_saa else problems
        raise InputError(archive, "; ".join([f"has no TTE data around {when}", *causes]))
    live = reduce(or_, (own.live for own in events.values())) & span
    if not attitude.known.contains(met) or len(live - attitude.known):
        cause = f"has no attitude (poshist or trigdat) for all of the span around {when}"
        raise InputError(archive, "; ".join([cause, *problems]))


def _request(ra_deg: float, dec_deg: float, met: float, attitude: Attitude) -> FitRequest:
    """Return the spectral fitter's request for an exact position and Fermi's attitude, or raise an `InputError` if the
    Earth hid that position.
    """
    pointing, direction = attitude.at(met), unit_vector(ra_deg, dec_deg)
    if not pointing.sees(direction):
        depth_deg = pointing.earth_radius_deg - separation_deg(direction, pointing.earth_j2000)
        raise InputError("position", f"was behind the Earth at that time, {depth_deg:.1f}° below its limb")
    # The duration is a placeholder, which each fit replaces. An infinite `free_s` means that no other burst is nearby.
    return FitRequest(
        ra_deg,
        dec_deg,
        duration_s=1.0,
        quaternion=tuple(pointing.quaternion),
        position_km=tuple(pointing.position_km),
        free_s=(-np.inf, np.inf),
    )


def read_burst(
    time: TimeLike,
    position: SkyCoord | str,
    *,
    archive: str | Path,
    before_s: float = 2,
    after_s: float = 3,
    settings: Settings = None,
) -> Burst:
    """Read every photon around a time from an archive, to study a burst there. No trigger is needed.

    Parameters
    ----------
    time
        The time from which the burst's intervals will count. A time is in UTC, as a string, a `datetime` or an astropy
        `Time`. A string may also give Fermi's mission elapsed time or a GPS time, as in `"MET 609777269.4"` or `"GPS
        1187008882.4"`.
    position
        A `SkyCoord`, or the name of a known magnetar. The position is taken as exact.
    archive
        Where GBM's files are, as for the setting `gbm.archive`: a folder, the URL of a mirror, `"heasarc"` or
        `"simulated"`. From a server, only the files near the span are fetched, and they are kept in the user's cache.
    before_s, after_s
        How many seconds before and after `time` can be plotted and fitted. Together they may be up to half an hour. The
        background is fitted to data from up to 300 s beyond this span.
    settings
        Changes to the default settings, by config section, such as `{"spectra": {"fluence_band_kev": [10, 1000]}}`.

    Returns
    -------
    Burst
        The photons, background and response. Unless it is given an interval, its `fit()` fits the burst nearest to
        `time`.

    Raises
    ------
    InputError
        If an argument cannot be used, the archive has no data or attitude for the span, or the position was behind the
        Earth.
    PassingError
        If a server or a disk fails.

    Examples
    --------
    >>> import magnetrawl as mt
    >>> first = mt.open_results("results/demo").catalog.iloc[0]
    >>> burst = mt.read_burst(first["trigtime"], first["association"], archive="results/demo/simulated/gbm")
    >>> [round(each) for each in burst.span_s]
    [-2, 3]
    """
    met, span_s = past_met("time", time), _span_s(before_s, after_s)
    config = with_changes(with_changes(parse_settings({}), settings), {"gbm": {"archive": archive}})
    check_gbm_archive(str(config.gbm.archive))
    ra_deg, dec_deg = position_deg(position, config)
    span = Intervals.of(*span_s).shifted(met)
    # `kernels` runs JAX in single precision, with its compiled functions cached on disk.
    with kernels():
        events, attitude, problems = _read(span, config)
        _check_coverage(met, span, events, attitude, problems, str(config.gbm.archive))
        # A cut-out is the fitter's record of events and background. `ArchiveData` fits the background later.
        centre, request = Cutout(trigger_id_at(met), met, events, {}), _request(ra_deg, dec_deg, met, attitude)
        area_cm2 = fitter_of(config).area_cm2(centre, request)
    # A detector faces the source if its effective area is at least `min_relative_area` of the best detector's.
    facing = illuminated_detectors(Groups(config.channels), area_cm2, events, config.window.min_relative_area)
    return Burst(ArchiveData(centre, span_s, request, attitude, facing, config), config)
