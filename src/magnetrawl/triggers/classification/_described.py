"""From the search's detections and their localizations to triggers with a class, a veto and the flags of busy times."""

import pandas as pd

from magnetrawl.config import Config
from magnetrawl.tables import looked_up
from magnetrawl.triggers.classification._classes import classify
from magnetrawl.triggers.classification._earth import with_earth
from magnetrawl.triggers.classification._high_activity import flag_high_activity
from magnetrawl.triggers.classification._vetoes import apply_vetoes


def describe_detections(
    detections: pd.DataFrame, localizations: pd.DataFrame, config: Config, threshold_sigma: float = 0
) -> pd.DataFrame:
    """Add to rows of `DETECTIONS` all that the table `ALL_TRIGGERS` says of them.

    Parameters
    ----------
    detections
        Rows of `DETECTIONS`.
    localizations
        Rows of `LOCALIZATIONS`, for those detections or more.
    config
        Its sections `busy`, `classification` and `vetoes` are used.
    threshold_sigma
        That of the blind search, if some of the detections lie below it. See `apply_vetoes`.

    Returns
    -------
    pandas.DataFrame
        The same rows.
    """
    triggers = flag_high_activity(with_earth(detections), config.busy)
    triggers = triggers.join(looked_up(localizations, triggers["trigger_id"]))
    triggers["classification"] = classify(triggers, config.classification)
    return apply_vetoes(triggers, config.vetoes, threshold_sigma)
