"""Fit all bursts of one day.

Each fit is stored with a fingerprint, a hash of everything that it depends on. A rerun therefore fits only the bursts
whose inputs have changed.

A detection is a trigger as the search stored it, and its cut-out is the events and the background around it. A fit
request gives a burst's position, Fermi's attitude and the times of neighbouring triggers.
"""

import logging
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from magnetrawl.catalog._failures import result_or_note
from magnetrawl.errors import InputError
from magnetrawl.provenance import fingerprint
from magnetrawl.records import Cutout, FitRequest, fit_requests, read_cutouts
from magnetrawl.tables import FITS, read_table

Fitter = Callable[[Cutout, FitRequest], dict[str, Any]]

log = logging.getLogger(__name__)


def burst_fingerprint(cutout: Cutout, request: FitRequest, settings: object) -> str:
    """Return a hash of everything that a burst's fit depends on: its data, its fit request and the settings."""
    # For each detector: the events' times and channels, the good times, the channel edges and the background.
    data = [
        (
            events.met,
            events.channel,
            events.live.starts,
            events.live.stops,
            events.edges_kev,
            cutout.background_hz[name],
        )
        for name, events in cutout.events.items()
    ]
    return fingerprint("fit_day", FITS.names, settings, request, data)


def _earlier_fits(path: Path | None) -> dict[str, dict[str, Any]]:
    """Read an earlier run's fits, keyed by fingerprint. A missing or unreadable table gives none."""
    if path is None or not path.exists():
        return {}
    try:
        rows = read_table(path).to_dict("records")
    except InputError as error:
        log.warning("%s; the bursts of this day are fitted again", error)
        return {}
    return {row["fingerprint"]: row for row in rows if pd.notna(row.get("fingerprint"))}


def fit_day(
    detections: pd.DataFrame,
    cutouts: str | Path,
    sources: pd.DataFrame,
    fitter: Callable[[], Fitter],
    earlier: Path | None,
    settings: object,
) -> Iterator[dict[str, Any]]:
    """Fit a day's bursts, reusing each earlier fit whose inputs have not changed.

    A burst that cannot be fitted because of its own data gets a row with a `fit_note`. Any other error is raised, so
    that the job fails and is repeated.

    Parameters
    ----------
    detections
        The day's detections.
    cutouts
        The file with the cut-outs of those detections.
    sources
        The position at which each burst is fitted, as from `fit_positions`.
    fitter
        Returns the function that fits one burst. It is called only if there is a burst to fit.
    earlier
        The table of an earlier run's fits, or None to fit every burst.
    settings
        Everything else that the fitter depends on, as JSON types.

    Yields
    ------
    dict
        A row of the table of fits for each burst in `sources`.
    """
    wanted, stored = dict(fit_requests(detections, sources)), _earlier_fits(earlier)
    for request, cutout in zip(wanted.values(), read_cutouts(cutouts, wanted), strict=True):
        key = burst_fingerprint(cutout, request, settings)
        if row := stored.get(key):
            log.info("%s: unchanged", cutout.trigger_id)
            yield row
            continue
        result = result_or_note(partial(fitter(), cutout, request), f"the fit of {cutout.trigger_id}")
        # A text is the reason why there is no fit. Its row has no fingerprint, so a rerun tries the burst again.
        if isinstance(result, str):
            yield {"trigger_id": cutout.trigger_id, "fit_note": result}
            continue
        log.info("%s: fitted", cutout.trigger_id)
        row = result | {"trigger_id": cutout.trigger_id, "fingerprint": key}
        yield {name: row[name] for name in FITS.names if name in row}
