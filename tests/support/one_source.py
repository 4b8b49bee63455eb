"""A run on one source in this process: the search, the localization and the weighing."""

from functools import cache

import numpy as np
import pandas as pd

from magnetrawl.config import NamedSource, parse_settings
from magnetrawl.gbm import find_day_files
from magnetrawl.one_source import SearchedDay, weigh_bursts
from magnetrawl.search import DirectedTemplates, TowardSource, search_day
from magnetrawl.tables import DETECTIONS, LOCALIZATIONS
from magnetrawl.triggers import Localizer, describe_detections
from tests.support.stage import GROUPS


class OneSourceRuns:
    def __init__(self, database, bank):
        self.bank, self.config = bank, parse_settings({"slides": {"count": 0}})
        self.templates = DirectedTemplates(database, GROUPS)
        self.localize = Localizer(database, bank, GROUPS, self.config.localization, seed=0)

    def toward(self, day, position):
        source = NamedSource(name="the source", ra_deg=position[0], dec_deg=position[1])
        return source, TowardSource(day, source, self.templates, self.config.source_search)

    def searched_day(self, livetime, rows, cutouts, skymaps):
        """Localize a day's detections, and add their maps to `skymaps`."""
        localized = [self.localize(row, cutout.unpacked()) for row, cutout in zip(rows, cutouts, strict=True)]
        skymaps |= {each.summary["trigger_id"]: each.skymap for each in localized}
        summaries = LOCALIZATIONS.to_frame(LOCALIZATIONS.taken_from(pd.DataFrame(each.summary for each in localized)))
        threshold_sigma = self.config.search.threshold_sigma
        detections = describe_detections(DETECTIONS.to_frame(rows), summaries, self.config, threshold_sigma)
        return SearchedDay(livetime, detections, cache(lambda: pd.concat([each.samples for each in localized])))

    def search(self, folder, day, position):
        """Returns the arguments of `weigh_bursts`."""
        (source, toward), cutouts, skymaps = self.toward(day, position), [], {}
        settings = {"groups": GROUPS, "settings": self.config.search, "slides": self.config.slides, "seed": 0}
        found = search_day(
            day, find_day_files(folder, day), self.bank, cutouts.append, **settings, toward_source=toward
        )
        searched = self.searched_day(found.livetime | found.track, found.detections, cutouts, skymaps)
        return [searched], source, skymaps.__getitem__, self.config

    def __call__(self, folder, day, position):
        return weigh_bursts(*self.search(folder, day, position))


def nearest_burst(met, truth_met, tolerance_s):
    """For each detection, the row of the injected burst that it is, or −1. A burst is found only once."""
    offsets_s = np.abs(np.subtract.outer(np.asarray(met), np.asarray(truth_met)))
    rows = offsets_s.argmin(1)
    is_match = (offsets_s.min(1) <= tolerance_s) & (offsets_s.argmin(0)[rows] == np.arange(len(rows)))
    return np.where(is_match, rows, -1)
