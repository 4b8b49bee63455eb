"""The time-resolved spectra of a run's bright bursts. A rerun slices only the bursts that have changed."""

import logging
from collections.abc import Callable, Collection, Iterator, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from magnetrawl.catalog._day import burst_fingerprint, is_numerical
from magnetrawl.catalog.fitting import FitOptions
from magnetrawl.catalog.output import with_saturation
from magnetrawl.config import Slices
from magnetrawl.errors import InputError
from magnetrawl.records import Cutout, FitRequest, fit_requests, read_cutouts
from magnetrawl.tables import DAY_SLICES, SLICES, looked_up, read_table

Slicer = Callable[[Cutout, FitRequest], pd.DataFrame]

log = logging.getLogger(__name__)


def slice_models(settings: Slices) -> Sequence[str] | None:
    """Give the names of the photon models that the settings choose.

    Parameters
    ----------
    settings
        The section `slices`.

    Returns
    -------
    sequence of str

    Raises
    ------
    InputError
        If one is no model's name.
    """
    try:
        return FitOptions(models=settings.models).models
    except InputError as error:
        raise InputError("slices.models", error.args[1]) from None


def _earlier_slices(path: Path | None) -> dict[Any, pd.DataFrame]:
    """By fingerprint."""
    if path is None or not path.exists():
        return {}
    try:
        return dict(iter(read_table(path).groupby("fingerprint")))
    except InputError as error:
        log.warning("%s; slicing its bursts again", error)
        return {}


def _sliced(slicer: Slicer, cutout: Cutout, request: FitRequest, key: str) -> list[dict[Any, Any]]:
    """The rows of one burst, or a single one that says why it has no slices."""
    try:
        return slicer(cutout, request).assign(trigger_id=cutout.trigger_id, fingerprint=key).to_dict("records")
    except InputError as error:
        note = f"no fit: {error}"
    except Exception as error:
        if not is_numerical(error):
            error.add_note(f"This happened in the slices of {cutout.trigger_id}.")
            raise
        note = f"the fit failed: {error!r}"
    log.warning("%s has no slices (%s)", cutout.trigger_id, note)
    return [{"trigger_id": cutout.trigger_id, "slice": 0, "fit_note": note}]


def slice_day(
    detections: pd.DataFrame,
    cutouts: str | Path,
    sources: pd.DataFrame,
    bright: Collection[str],
    slicer: Slicer,
    earlier: Path | None,
    settings: object,
) -> Iterator[dict[str, Any]]:
    """Fit the slices of a day's bright bursts, reusing the earlier ones that still hold.

    Parameters
    ----------
    detections
        The day's detections.
    cutouts
        The file of their cut-outs.
    sources
        The position of each of the catalog's bursts, as from `fit_positions`. Faint ones bound the others' windows.
    bright
        The `trigger_id` of those that are to be sliced.
    slicer
        Gives one burst's slices, as `fit_slices` does.
    earlier
        The table of an earlier run's slices, or None to fit every burst.
    settings
        All else that the slicer depends on, as JSON types.

    Yields
    ------
    dict
        A row of the day's table for each slice.
    """
    is_bright, kept = detections["trigger_id"].isin(bright), _earlier_slices(earlier)
    wanted = {row: request for row, request in fit_requests(detections, sources) if is_bright[row]}
    for request, cutout in zip(wanted.values(), read_cutouts(cutouts, wanted), strict=True):
        key = burst_fingerprint(cutout, request, (settings, DAY_SLICES.names))
        rows = kept[key].to_dict("records") if key in kept else _sliced(slicer, cutout, request, key)
        log.info("%s: %s", cutout.trigger_id, "unchanged" if key in kept else "sliced")
        yield from rows


def collect_slices(slices: pd.DataFrame, catalog: pd.DataFrame) -> pd.DataFrame:
    """Give each slice its burst's index, time and source.

    Parameters
    ----------
    slices
        The tables of all days.
    catalog
        The catalog.

    Returns
    -------
    pandas.DataFrame
        The table `slices.parquet`.
    """
    of_burst = catalog[["trigger_id", "catalog_index", "trigtime", "association", "saturated"]]
    joined = with_saturation(slices.join(looked_up(of_burst, slices["trigger_id"])))
    return SLICES.taken_from(joined.sort_values(["catalog_index", "slice"]))
