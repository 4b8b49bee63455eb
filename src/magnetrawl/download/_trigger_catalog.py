"""Download the GBM trigger catalog as a CSV file, from HEASARC's table `fermigtrig` or from a URL.

The catalog lists the transients that GBM's flight software detected. A notice is a warning that is stored in the
results folder and repeated at the end of each run. A `PassingError` is a temporary error, which a later attempt may not
meet.
"""

import logging
from collections.abc import Collection
from datetime import date, datetime
from functools import partial
from pathlib import Path

import pandas as pd
import requests

from magnetrawl.config import Downloads
from magnetrawl.download._http import get, new_session
from magnetrawl.download._retry import with_retries
from magnetrawl.errors import InputError, PassingError
from magnetrawl.files import MAX_FILE_BYTES, atomic, write_lines
from magnetrawl.provenance import notices, record_notices
from magnetrawl.timing import day_span_met, met_from_utc
from magnetrawl.triggers import read_gbm_catalog

_COLUMNS = "trigger_name, trigger_time, ra, dec, trigger_type, error_radius, trigger_timescale, localization_source"
_MAX_ROWS = 1_000_000
_SUBJECT = "fermigtrig"
"""The name under which the notice of a failed download is stored."""

log = logging.getLogger(__name__)


def _query(timeout_s: float) -> bytes:
    """Query HEASARC for `fermigtrig`, and return it as CSV with the trigger times converted from MJD to UTC."""
    # These packages are slow to import, and every run imports this module to plan its jobs.
    from astroquery.heasarc import HeasarcClass
    from pyvo.dal import DALAccessError

    service = HeasarcClass()
    # Neither astroquery nor pyvo sets a timeout on a query.
    service._session.request = partial(service._session.request, timeout=timeout_s)
    try:
        rows = service.query_tap(f"SELECT {_COLUMNS} FROM fermigtrig", maxrec=_MAX_ROWS).to_table().to_pandas()
    except (DALAccessError, requests.RequestException) as error:
        raise PassingError("HEASARC's fermigtrig", f"the query failed ({error})") from error
    if "trigger_time" in rows and pd.api.types.is_numeric_dtype(rows["trigger_time"]):
        since_mjd_zero = pd.to_timedelta(rows["trigger_time"], unit="D")
        rows["trigger_time"] = (pd.Timestamp("1858-11-17") + since_mjd_zero).dt.round("ms")
    return rows.to_csv(index=False).encode()


def _download(url: str, timeout_s: float) -> bytes:
    """Return the content at a URL."""
    with get(new_session(), url, timeout_s, MAX_FILE_BYTES) as answer:
        return b"".join(answer.blocks)


def fetch_trigger_catalog(source: str, path: str | Path, settings: Downloads) -> None:
    """Download the GBM trigger catalog, check that it can be read, and write it as a CSV file.

    Parameters
    ----------
    source
        Either `heasarc` or the URL of a CSV file of `fermigtrig`.
    path
        The file to write.
    settings
        The settings of the downloads, for the timeout and the retries.

    Raises
    ------
    PassingError
        If no attempt gives a readable catalog.
    """

    def attempt() -> None:
        with atomic(path) as scratch:
            scratch.write_bytes(
                _query(settings.timeout_s) if source == "heasarc" else _download(source, settings.timeout_s)
            )
            try:
                read_gbm_catalog(scratch)
            except InputError as error:
                raise PassingError(source, f"not a GBM trigger catalog: {error.args[1]}") from error

    with_retries(attempt, settings)


def renew_trigger_catalog(source: str, path: str | Path, settings: Downloads, results: str | Path) -> None:
    """Download the GBM trigger catalog for a run, without letting a failure stop the run.

    After a failure the earlier copy stays, or an empty file is written if there is none, and a notice is recorded.

    Parameters
    ----------
    source
        Either `heasarc` or the URL of a CSV file of `fermigtrig`.
    path
        The file to write.
    settings
        The settings of the downloads.
    results
        The results folder, which stores the notice.
    """
    try:
        fetch_trigger_catalog(source, path, settings)
    except PassingError as error:
        if not Path(path).exists():
            write_lines(path, [])
        consequence = (
            "An older copy was used" if Path(path).stat().st_size else "No burst is identified from its entries"
        )
        notice = f"The GBM trigger catalog could not be fetched ({error}). {consequence}, and the next run tries again"
        log.warning("%s", notice)
        record_notices(results, _SUBJECT, [notice])
    else:
        record_notices(results, _SUBJECT, [])


def catalog_is_stale(
    fetched: datetime, days_to_search: Collection[str], settings: Downloads, results: str | Path
) -> bool:
    """Decide whether a run should download the GBM trigger catalog again.

    Parameters
    ----------
    fetched
        The time of the last download.
    days_to_search
        The days that the run is about to search, as YYYY-MM-DD.
    settings
        The settings of the downloads, which say how many days GBM's data take to arrive.
    results
        The results folder.

    Returns
    -------
    bool
        True if the last download failed, or if it was too early to contain all the triggers of those days.
    """
    # `notices` maps each stored warning to its subjects. One about this catalog means that its last download failed.
    if [_SUBJECT] in notices(results).values():
        return True
    if not days_to_search:
        return False
    last_met = day_span_met(date.fromisoformat(max(days_to_search)))[1]
    return met_from_utc(fetched) < last_met + 86400 * settings.gbm_arrival_days
