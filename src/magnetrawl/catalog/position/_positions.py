"""Choose the position at which each burst is fitted, and the error of that position.

An error is a tuple of circular Gaussian components, each a weight and a σ in degrees. An exact position has none.

A subcluster is a group of bursts that are close in time and consistent with one position. An anchor is a burst that
Swift/BAT localized to arcminutes. A burst's association is the name of the source to which it was assigned.
"""

from pathlib import Path

import healpy as hp
import numpy as np
import pandas as pd

from magnetrawl.config import Systematics
from magnetrawl.sky import directions_of, ra_dec_deg, separation_deg, statistical_variance_deg2
from magnetrawl.tables import looked_up, read_table

# A subcluster's position changes whenever a burst joins it, and the fitted systematic error changes with every new
# anchor. Both are rounded, in steps far smaller than the error itself, so that most stored fits can still be reused.
_ROUNDING_NSIDE = 64
"""A subcluster's position is rounded to the centre of a HEALPix pixel of this resolution, about 1° wide."""
_WIDTH_STEPS_PER_OCTAVE = 4
"""A σ is rounded to a grid with this many steps for each factor of two."""
_WEIGHT_STEPS = 20
"""A component's weight is rounded to a multiple of one over this number."""

_Error = tuple[tuple[float, float], ...]


def _rounded_width(variance_deg2: float) -> float:
    """Return the σ in degrees of a variance, rounded to a logarithmic grid."""
    steps = np.rint(_WIDTH_STEPS_PER_OCTAVE * np.log2(variance_deg2) / 2)
    return float(2 ** (steps / _WIDTH_STEPS_PER_OCTAVE))


def _own_error(variance_deg2: float, systematics: Systematics) -> _Error:
    """Return the rounded error of a single burst's GBM position: the statistical and systematic errors combined."""
    return tuple(
        (round(weight * _WEIGHT_STEPS) / _WEIGHT_STEPS, _rounded_width(variance_deg2 + sigma_deg**2))
        for weight, sigma_deg in systematics.single_burst_components
    )


def own_positions(bursts: pd.DataFrame, systematics: Systematics) -> pd.DataFrame:
    """Give each burst its own GBM position, with the statistical and the systematic error.

    Parameters
    ----------
    bursts
        A table with `trigger_id`, `ra_max`, `dec_max` and `area90_deg2`.
    systematics
        GBM's systematic error of localization.

    Returns
    -------
    pandas.DataFrame
        The positions, in the same form as from `fit_positions`.
    """
    variances_deg2 = statistical_variance_deg2(bursts, systematics.default_error_deg)
    errors = [_own_error(variance_deg2, systematics) for variance_deg2 in variances_deg2]
    own = pd.DataFrame({"ra": bursts["ra_max"], "dec": bursts["dec_max"]})
    return own.assign(position_from="own", position_error=errors).set_axis(bursts["trigger_id"])


def _subcluster_positions(bursts: pd.DataFrame, subclusters: pd.DataFrame, systematics: Systematics) -> pd.DataFrame:
    """Return the subcluster's position for each member burst that can use it.

    The burst must have the same association as its subcluster, and the Earth must not have hidden that position.
    """
    joined = looked_up(subclusters, bursts["subcluster"])
    from_earth_deg = separation_deg(directions_of(bursts, "earth_ra", "earth_dec"), directions_of(joined))
    is_hidden = from_earth_deg < bursts["earth_radius_deg"].to_numpy(float)
    is_usable = (joined["association"] == bursts["association"]) & ~is_hidden
    bursts, joined = bursts[is_usable], joined[is_usable]
    pixels = hp.vec2pix(_ROUNDING_NSIDE, *directions_of(joined).T)
    ra, dec = ra_dec_deg(np.column_stack(hp.pix2vec(_ROUNDING_NSIDE, pixels)))
    # If the members' sky maps were simply multiplied, as in the paper, the subcluster's 90% area lacks GBM's systematic
    # error. That error therefore sets a lower bound on the variance. Its part `shared_deg` is common to all members,
    # whereas `core_deg` differs from burst to burst and averages down over the `n_events` members.
    least_deg2 = systematics.shared_deg**2 + systematics.core_deg**2 / joined["n_events"].to_numpy(float)
    variances_deg2 = np.fmax(statistical_variance_deg2(joined, systematics.default_error_deg), least_deg2)
    errors = [((1.0, _rounded_width(variance_deg2)),) for variance_deg2 in variances_deg2]
    columns = {"ra": ra, "dec": dec, "position_from": "subcluster", "position_error": errors}
    return pd.DataFrame(columns, bursts["trigger_id"])


def _exact_positions(bursts: pd.DataFrame, ra: pd.Series, dec: pd.Series, position_from: str) -> pd.DataFrame:
    """Return a table that gives these bursts the positions `ra` and `dec`, without an error."""
    columns = {"ra": ra.to_numpy(float), "dec": dec.to_numpy(float), "position_from": position_from}
    return pd.DataFrame(columns | {"position_error": [()] * len(bursts)}, bursts["trigger_id"])


def fit_positions(
    bursts: pd.DataFrame, magnetars: pd.DataFrame, subclusters: pd.DataFrame, systematics: Systematics
) -> pd.DataFrame:
    """Choose each burst's position: its magnetar's if known, or else Swift/BAT's, its subcluster's or its own.

    Parameters
    ----------
    bursts, magnetars, subclusters
        The tables `BURSTS`, `BURSTS_PER_MAGNETAR` and `SUBCLUSTERS`.
    systematics
        GBM's systematic error of localization.

    Returns
    -------
    pandas.DataFrame
        Indexed by `trigger_id`, with `ra` and `dec` in degrees, and the `position_from` and `position_error` of a
        `FitRequest`.
    """
    named = magnetars.set_index("magnetar").reindex(bursts["association"])
    best_first = [
        _exact_positions(bursts, named["ra"], named["dec"], "magnetar"),
        _exact_positions(bursts, bursts["anchor_ra"], bursts["anchor_dec"], "bat"),
        _subcluster_positions(bursts, subclusters, systematics),
        own_positions(bursts, systematics),
    ]
    positions = pd.concat(best_first).dropna(subset="ra")
    return positions[~positions.index.duplicated()]


def read_fit_positions(
    bursts: pd.DataFrame, magnetars: str | Path, subclusters: str | Path, systematics: str | Path
) -> pd.DataFrame:
    """Choose each burst's position as `fit_positions` does, reading the other tables from a run's files.

    Parameters
    ----------
    bursts
        Rows of the table `BURSTS`.
    magnetars, subclusters
        The files of the tables `BURSTS_PER_MAGNETAR` and `SUBCLUSTERS`.
    systematics
        The file with the run's values of GBM's systematic error.

    Returns
    -------
    pandas.DataFrame
        The positions, as from `fit_positions`.
    """
    # The file's one row has the values that were fitted to the anchors. Their number is not a setting.
    fitted = read_table(systematics).drop(columns="n_anchors").iloc[0]
    run_systematics = Systematics().model_copy(update=fitted.to_dict())
    return fit_positions(bursts, read_table(magnetars), read_table(subclusters), run_systematics)
