"""A day's fits. Each carries a fingerprint of all that it depends on, so a rerun fits only what has changed."""

import logging
import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from magnetrawl.errors import InputError
from magnetrawl.provenance import fingerprint
from magnetrawl.records import Cutout, FitRequest, fit_requests, read_cutouts
from magnetrawl.tables import FITS, read_table

Fitter = Callable[[Cutout, FitRequest], dict[str, Any]]

_BAD_NUMBERS = re.compile(r"\b(nans?|infs?|infinity|finite|empty sequence|zero-size|math domain)\b", re.IGNORECASE)
"""NumPy and SciPy refuse such numbers with a plain `ValueError`, so only the message tells them from other faults."""

log = logging.getLogger(__name__)


def burst_fingerprint(cutout: Cutout, request: FitRequest, settings: object) -> str:
    """Give a hash of all that a burst's fit depends on."""
    data = [
        (each.met, each.channel, each.live.starts, each.live.stops, each.edges_kev, cutout.background_hz[name])
        for name, each in cutout.events.items()
    ]
    return fingerprint("fit_day", FITS.names, settings, request, data)


def _earlier_fits(path: Path | None) -> dict[str, dict[str, Any]]:
    """By fingerprint."""
    if path is None or not path.exists():
        return {}
    try:
        rows = read_table(path).to_dict("records")
    except InputError as error:
        log.warning("%s; fitting its bursts again", error)
        return {}
    return {row["fingerprint"]: row for row in rows if pd.notna(row.get("fingerprint"))}


def is_numerical(error: Exception) -> bool:
    """Whether the burst's own numbers caused the error, so that trying again would not help."""
    if type(error) is ValueError:
        return bool(_BAD_NUMBERS.search(str(error)))
    return isinstance(error, ArithmeticError | np.linalg.LinAlgError)


def fit_day(
    detections: pd.DataFrame,
    cutouts: str | Path,
    sources: pd.DataFrame,
    fitter: Callable[[], Fitter],
    earlier: Path | None,
    settings: object,
) -> Iterator[dict[str, Any]]:
    """Fit a day's bursts, reusing the earlier fits that still hold.

    A burst that cannot be fitted because of its own data gets a row with a `fit_note`. Any other fault is raised,
    so that the job fails and is repeated.

    Parameters
    ----------
    detections
        The day's detections.
    cutouts
        The file of their cut-outs.
    sources
        The position at which each burst is fitted, as from `fit_positions`.
    fitter
        Gives the function that fits one burst. It is called only if there is a burst to fit.
    earlier
        The table of an earlier run's fits, or None to fit every burst.
    settings
        All else that the fitter depends on, as JSON types.

    Yields
    ------
    dict
        A row of the table of fits for each burst in `sources`.
    """
    wanted, kept = dict(fit_requests(detections, sources)), _earlier_fits(earlier)
    for request, cutout in zip(wanted.values(), read_cutouts(cutouts, wanted), strict=True):
        key = burst_fingerprint(cutout, request, settings)
        if row := kept.get(key):
            log.info("%s: unchanged", cutout.trigger_id)
            yield row
            continue
        fit = fitter()
        try:
            row = fit(cutout, request) | {"trigger_id": cutout.trigger_id, "fingerprint": key}
        except InputError as error:
            log.warning("%s, so it has no fit", error)
            yield {"trigger_id": cutout.trigger_id, "fit_note": f"no fit: {error.args[1]}"}
        except Exception as error:
            if not is_numerical(error):
                error.add_note(f"This happened in the fit of {cutout.trigger_id}.")
                raise
            log.warning("%s: the fit failed (%r)", cutout.trigger_id, error)
            log.info("the fit failed here", exc_info=True)
            yield {"trigger_id": cutout.trigger_id, "fit_note": f"the fit failed: {error!r}"}
        else:
            log.info("%s: fitted", cutout.trigger_id)
            yield {name: row[name] for name in FITS.names if name in row}
