"""The position at which each burst is fitted, and its error."""

import healpy as hp
import numpy as np
import pandas as pd

from magnetrawl.config import Systematics
from magnetrawl.sky import directions_of, ra_dec_deg, separation_deg, statistical_variance_deg2
from magnetrawl.tables import looked_up

# A subcluster's position moves whenever a burst joins it, and the fitted systematic error with every anchor. Both are
# rounded, far below the error itself, so that most fits still hold after such a change.
_ROUNDING_NSIDE = 64
_WIDTH_STEPS_PER_OCTAVE = 4
_SHARE_STEPS = 20

_Error = tuple[tuple[float, float], ...]


def _rounded_width(variance_deg2: float) -> float:
    steps = np.rint(_WIDTH_STEPS_PER_OCTAVE * np.log2(variance_deg2) / 2)
    return float(2 ** (steps / _WIDTH_STEPS_PER_OCTAVE))


def _own_error(variance_deg2: float, systematics: Systematics) -> _Error:
    return tuple(
        (round(share * _SHARE_STEPS) / _SHARE_STEPS, _rounded_width(variance_deg2 + sigma_deg**2))
        for share, sigma_deg in systematics.single_burst_components
    )


def own_positions(bursts: pd.DataFrame, systematics: Systematics) -> pd.DataFrame:
    """Give each burst its own GBM position, with the statistical and the systematic error.

    Parameters
    ----------
    bursts
        With `trigger_id`, `ra_max`, `dec_max` and `area90_deg2`.
    systematics
        GBM's systematic error.

    Returns
    -------
    pandas.DataFrame
        As from `fit_positions`.
    """
    variances_deg2 = statistical_variance_deg2(bursts, systematics.default_error_deg)
    errors = [_own_error(variance_deg2, systematics) for variance_deg2 in variances_deg2]
    own = pd.DataFrame({"ra": bursts["ra_max"], "dec": bursts["dec_max"]})
    return own.assign(position_from="own", position_error=errors).set_axis(bursts["trigger_id"])


def _of_subclusters(bursts: pd.DataFrame, subclusters: pd.DataFrame, systematics: Systematics) -> pd.DataFrame:
    """For the members that have their subcluster's name, and from which the Earth did not hide its position."""
    joined = looked_up(subclusters, bursts["subcluster"])
    from_earth_deg = separation_deg(directions_of(bursts, "earth_ra", "earth_dec"), directions_of(joined))
    is_hidden = from_earth_deg < bursts["earth_radius_deg"].to_numpy(float)
    is_shared = (joined["association"] == bursts["association"]) & ~is_hidden
    bursts, joined = bursts[is_shared], joined[is_shared]
    pixels = hp.vec2pix(_ROUNDING_NSIDE, *directions_of(joined).T)
    ra, dec = ra_dec_deg(np.column_stack(hp.pix2vec(_ROUNDING_NSIDE, pixels)))
    # The paper's plain product of maps has no systematic error in its area.
    least_deg2 = systematics.shared_deg**2 + systematics.core_deg**2 / joined["n_events"].to_numpy(float)
    variances_deg2 = np.fmax(statistical_variance_deg2(joined, systematics.default_error_deg), least_deg2)
    errors = [((1.0, _rounded_width(variance_deg2)),) for variance_deg2 in variances_deg2]
    columns = {"ra": ra, "dec": dec, "position_from": "subcluster", "position_error": errors}
    return pd.DataFrame(columns, bursts["trigger_id"])


def _exact(bursts: pd.DataFrame, ra: pd.Series, dec: pd.Series, position_from: str) -> pd.DataFrame:
    columns = {"ra": ra.to_numpy(float), "dec": dec.to_numpy(float), "position_from": position_from}
    return pd.DataFrame(columns | {"position_error": [()] * len(bursts)}, bursts["trigger_id"])


def fit_positions(
    bursts: pd.DataFrame, magnetars: pd.DataFrame, subclusters: pd.DataFrame, systematics: Systematics
) -> pd.DataFrame:
    """Choose each burst's position: its magnetar's, or else Swift's, its subcluster's or its own.

    Parameters
    ----------
    bursts, magnetars, subclusters
        The tables `BURSTS`, `BURSTS_PER_MAGNETAR` and `SUBCLUSTERS`.
    systematics
        GBM's systematic error.

    Returns
    -------
    pandas.DataFrame
        By `trigger_id`: `ra`, `dec`, and the `position_from` and `position_error` of a `FitRequest`.
    """
    named = magnetars.set_index("magnetar").reindex(bursts["association"])
    best_first = [
        _exact(bursts, named["ra"], named["dec"], "magnetar"),
        _exact(bursts, bursts["anchor_ra"], bursts["anchor_dec"], "bat"),
        _of_subclusters(bursts, subclusters, systematics),
        own_positions(bursts, systematics),
    ]
    positions = pd.concat(best_first).dropna(subset="ra")
    return positions[~positions.index.duplicated()]
