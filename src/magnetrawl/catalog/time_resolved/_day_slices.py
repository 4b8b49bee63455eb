"""Fit the time slices of a run's bright bursts, day by day. A rerun fits only the bursts whose inputs have changed.

A slice is a part of a burst's duration whose spectrum is fitted separately. A detection is a trigger as the search
stored it, and its cut-out is the events and the background around it. A fingerprint is a hash of a fit's inputs.
"""

import logging
from collections.abc import Callable, Collection, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from magnetrawl.catalog._day import burst_fingerprint
from magnetrawl.catalog._failures import result_or_note
from magnetrawl.catalog.fitting import FitOptions
from magnetrawl.catalog.output import with_saturation
from magnetrawl.config import Slices
from magnetrawl.errors import InputError
from magnetrawl.records import Cutout, FitRequest, fit_requests, read_cutouts
from magnetrawl.tables import DAY_SLICES, SLICES, looked_up, read_table

Slicer = Callable[[Cutout, FitRequest], pd.DataFrame]

log = logging.getLogger(__name__)


def slice_models(settings: Slices) -> Sequence[str] | None:
    """Check the names of the photon models that are to be fitted to each slice.

    Parameters
    ----------
    settings
        The section `slices` of the config.

    Returns
    -------
    sequence of str
        The names, each once and in the order of the catalog's columns.

    Raises
    ------
    InputError
        If a name is not that of a photon model.
    """
    try:
        return FitOptions(models=settings.models).models
    except InputError as error:
        raise InputError("slices.models", error.args[1]) from None


def _earlier_slices(path: Path | None) -> dict[Any, pd.DataFrame]:
    """Read an earlier run's slices, grouped by their burst's fingerprint. A missing or unreadable table gives none."""
    if path is None or not path.exists():
        return {}
    try:
        return dict(iter(read_table(path).groupby("fingerprint")))
    except InputError as error:
        log.warning("%s; the bursts of this day are sliced again", error)
        return {}


def _sliced(slicer: Slicer, cutout: Cutout, request: FitRequest, key: str) -> list[dict[Any, Any]]:
    """Return the rows of one burst's slices, or a single row whose note says why the burst has no slices."""
    description = f"the slices of {cutout.trigger_id}"
    result = result_or_note(partial(slicer, cutout, request), description, names_input=True)
    if isinstance(result, str):
        return [{"trigger_id": cutout.trigger_id, "slice": 0, "fit_note": result}]
    return result.assign(trigger_id=cutout.trigger_id, fingerprint=key).to_dict("records")


def slice_day(
    detections: pd.DataFrame,
    cutouts: str | Path,
    sources: pd.DataFrame,
    bright: Collection[str],
    slicer: Slicer,
    earlier: Path | None,
    settings: object,
) -> Iterator[dict[str, Any]]:
    """Fit the slices of a day's bright bursts, reusing earlier slices whose inputs have not changed.

    Parameters
    ----------
    detections
        The day's detections.
    cutouts
        The file with the cut-outs of those detections.
    sources
        The position of each of the day's bursts, as from `fit_positions`. Faint bursts must be included, because they
        limit the fit intervals of their bright neighbours.
    bright
        The `trigger_id` of each burst that is to be sliced.
    slicer
        Returns one burst's slices, as `fit_slices` does.
    earlier
        The table of an earlier run's slices, or None to fit every burst.
    settings
        Everything else that the slicer depends on, as JSON types.

    Yields
    ------
    dict
        A row of the day's table for each slice.
    """
    is_bright, stored = detections["trigger_id"].isin(bright), _earlier_slices(earlier)
    wanted = {row: request for row, request in fit_requests(detections, sources) if is_bright[row]}
    for request, cutout in zip(wanted.values(), read_cutouts(cutouts, wanted), strict=True):
        key = burst_fingerprint(cutout, request, (settings, DAY_SLICES.names))
        rows = stored[key].to_dict("records") if key in stored else _sliced(slicer, cutout, request, key)
        log.info("%s: %s", cutout.trigger_id, "unchanged" if key in stored else "sliced")
        yield from rows


def collect_slices(slices: pd.DataFrame, catalog: pd.DataFrame) -> pd.DataFrame:
    """Add to each slice its burst's catalog index, time and source, and sort the slices by burst.

    Parameters
    ----------
    slices
        The slices of all days.
    catalog
        The burst catalog.

    Returns
    -------
    pandas.DataFrame
        The table `slices.parquet`.
    """
    burst_columns = catalog[["trigger_id", "catalog_index", "trigtime", "association", "saturated"]]
    # If a slice's own data cannot show whether the telemetry saturated, the slice takes its burst's flag.
    joined = with_saturation(slices.join(looked_up(burst_columns, slices["trigger_id"])))
    return SLICES.taken_from(joined.sort_values(["catalog_index", "slice"]))
