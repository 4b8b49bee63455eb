"""The cuts that select the magnetar-like sample from all triggers (paper Sec. 3).

The cuts test the spectrum's peak energy (`band_epeak_median`), the refined duration (`pe_duration`), the class, and the
probability of being astrophysical (`pastro`). The classes SGR, SF and TGF stand for magnetar bursts, solar flares and
terrestrial gamma-ray flashes. `busy` flags a trigger in a period of high activity, such as a solar flare.
"""

import logging

import pandas as pd

from magnetrawl.config import Selection
from magnetrawl.tables import ABSORBED_CLASS

_CUT_COLUMNS = ("band_epeak_median", "pe_duration", "classification", "pastro")

log = logging.getLogger(__name__)


def passed_cuts(triggers: pd.DataFrame, settings: Selection) -> pd.DataFrame:
    """Say which cuts of the selection each trigger passes.

    Parameters
    ----------
    triggers
        The whole table `TRIGGERS`.
    settings
        The config section `selection`, which has the thresholds.

    Returns
    -------
    pandas.DataFrame
        One boolean column for each cut, named after the column that the cut tests. `busy` is true for triggers that are
        not flagged for high activity. Any other cut is left out if its column is null for every trigger.
    """
    classes = triggers["classification"].astype("str")
    pastro = triggers["pastro"]
    # `pastro_activity` is a p_astro that allows for the other bursts around the trigger.
    if settings.pastro == "activity" and "pastro_activity" in triggers:
        pastro = triggers["pastro_activity"].fillna(pastro)
    cuts = {
        # The atmosphere at the Earth's limb absorbs soft photons and so raises the measured peak energy. The class of
        # such bursts is therefore exempt from this cut.
        "band_epeak_median": (triggers["band_epeak_median"] < settings.max_epeak_kev) | (classes == ABSORBED_CLASS),
        # A trigger without a refined duration is cut on the search's own `duration`.
        "pe_duration": triggers["pe_duration"].fillna(triggers["duration"]) < settings.max_duration_s,
        # A row from GBM's own trigger catalog (`fermigtrig`) must have the class SGR. Any other must not be SF or TGF.
        "classification": (classes == "SGR").where(
            triggers["origin"] == "fermigtrig", ~classes.str.match("SF|TGF", case=False, na=False)
        ),
        "pastro": pastro.isna() | (pastro >= settings.min_pastro),
    }
    is_unflagged = triggers["busy"].isna() if "busy" in triggers else pd.Series(True, triggers.index)
    applied = {column: passes for column, passes in cuts.items() if triggers[column].notna().any()}
    return pd.DataFrame({"busy": is_unflagged} | applied).astype(bool)


def select_magnetar_like(triggers: pd.DataFrame, settings: Selection) -> pd.DataFrame:
    """Select the short, soft, significant triggers that are neither solar nor terrestrial.

    Triggers that are flagged for high activity are dropped too. The number left after each cut is logged.

    Parameters
    ----------
    triggers
        The whole table `TRIGGERS`.
    settings
        The config section `selection`, which has the thresholds.

    Returns
    -------
    pandas.DataFrame
        The rows that pass every cut, in order of time.
    """
    passed = passed_cuts(triggers, settings)
    survives = passed["busy"]
    for column in _CUT_COLUMNS:
        if column in passed:
            survives = survives & passed[column]
            log.info("%d of %d triggers remain after the cut on %s", survives.sum(), len(triggers), column)
        elif len(triggers):
            log.warning("the triggers have no %s, so the selection skips that cut", column)
    return triggers[survives].sort_values("met", ignore_index=True)
