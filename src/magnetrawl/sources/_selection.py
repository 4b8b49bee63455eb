"""The magnetar-like sample (paper Sec. 3)."""

import logging

import pandas as pd

from magnetrawl.config._sources import Selection

log = logging.getLogger(__name__)


def select_magnetar_like(triggers: pd.DataFrame, settings: Selection) -> pd.DataFrame:
    """The short, soft triggers that are neither solar nor terrestrial, in order of time."""
    cuts = {
        "peak energy": triggers["band_epeak_median"] < settings.max_epeak_kev,
        "duration": triggers["pe_duration"] < settings.max_duration_s,
        "class": ~triggers["classification"].str.match("SF|TGF", na=False),
        "p_astro": triggers["pastro"].isna() | (triggers["pastro"] >= settings.min_pastro),
    }
    survives = pd.Series(True, triggers.index)
    for name, passes in cuts.items():
        survives &= passes
        log.info("%d of %d triggers remain after the cut on %s", survives.sum(), len(triggers), name)
    return triggers[survives].sort_values("met", ignore_index=True)
