"""Turn the search's detections and their localizations into triggers with a class, a veto and a flag.

A detection is a trigger as the search records it. The class is the kind of transient, such as a magnetar burst. The
veto names the instrumental artefact that the trigger looks like, if any. The flag, `busy`, marks a trigger that a solar
flare, a bright pulsar or a rising background explains.
"""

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
    """Add to each detection its localization, its class, its veto and its flag for high activity.

    Parameters
    ----------
    detections
        Rows of the table `DETECTIONS`.
    localizations
        Rows of the table `LOCALIZATIONS`. They may include those of other detections.
    config
        The run's config, whose sections `busy`, `classification` and `vetoes` are used.
    threshold_sigma
        The SNR threshold of the all-sky search, if some of the detections lie below it. The vetoes are relaxed for
        those.

    Returns
    -------
    pandas.DataFrame
        The same rows, with the columns of the table `ALL_TRIGGERS` added.
    """
    triggers = flag_high_activity(with_earth(detections), config.busy)
    triggers = triggers.join(looked_up(localizations, triggers["trigger_id"]))
    triggers["classification"] = classify(triggers, config.classification)
    return apply_vetoes(triggers, config.vetoes, threshold_sigma)
