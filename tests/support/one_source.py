"""Carry out a run on one source in this process: the search, the localization and the source probabilities."""

from datetime import date
from functools import cache

import numpy as np
import pandas as pd

from magnetrawl.config import NamedSource, parse_settings
from magnetrawl.gbm import find_day_files
from magnetrawl.one_source import SearchedDay, weigh_bursts
from magnetrawl.search import ChunkSearch, DirectedTemplates, TowardSource, search_day
from magnetrawl.tables import DETECTIONS, LOCALIZATIONS
from magnetrawl.timing import day_span_met
from magnetrawl.triggers import Localizer, describe_detections
from tests.support.stage import GROUPS

CONFIG = parse_settings({"slides": {"count": 0}})


class Target:
    """One position, and what a day's search toward it has found."""

    def __init__(self, day, position, templates):
        self.day, self.source = day, NamedSource(name="the source", ra_deg=position[0], dec_deg=position[1])
        self.toward = TowardSource(day, self.source, templates, CONFIG.source_search)
        self.rows, self.localized = [], []

    def searched_day(self, without_met=()):
        """As if the minutes of `without_met` had not been searched."""
        start_met, columns = day_span_met(self.day)[0], self.toward.columns()
        lost = np.subtract(without_met, start_met) // 60
        is_left = ~np.isin(columns["source_peak_minute"], lost)
        columns |= {name: columns[name][is_left] for name in ("source_peak_minute", "source_peak_log_bayes_factor")}
        columns["source_exposure_s"] *= ~np.isin(np.arange(1440), lost)
        left = [number for number, row in enumerate(self.rows) if (row["met"] - start_met) // 60 not in lost]
        summaries = LOCALIZATIONS.taken_from(pd.DataFrame(self.localized[number].summary for number in left))
        tables = DETECTIONS.to_frame([self.rows[number] for number in left]), LOCALIZATIONS.to_frame(summaries)
        detections = describe_detections(*tables, CONFIG, CONFIG.search.threshold_sigma)
        samples = cache(lambda: pd.concat([self.localized[number].samples for number in left]))
        return SearchedDay({"day": self.day} | columns, detections, samples)


def weighed(targets, without_met=()):
    """Compute the source probabilities for the searched days of one position."""
    skymaps = {each.summary["trigger_id"]: each.skymap for target in targets for each in target.localized}
    days = [target.searched_day(without_met) for target in targets]
    return weigh_bursts(days, targets[0].source, skymaps.get, CONFIG)


class OneSourceRuns:
    """Several positions can share one pass over the data, and so its blind search."""

    def __init__(self, database, bank):
        self.bank, self.templates = bank, DirectedTemplates(database, GROUPS)
        self._localize = Localizer(database, bank, GROUPS, CONFIG.localization, seed=0)

    def targets(self, day, positions):
        return [Target(day, position, self.templates) for position in positions]

    def toward_all(self, targets):
        """Return a stand-in for the search toward one source. It gives each target what that search would store."""

        def search(scanner, triggers, core, searchable, attitude):
            describer = ChunkSearch(targets[0].day, attitude, self.bank, CONFIG.search)
            described = {}
            for target in targets:
                for trigger, columns, slow_emission in target.toward(scanner, triggers, core, searchable, attitude):
                    if core.contains(trigger.met):
                        if (key := (trigger.met, trigger.measurement["duration"], slow_emission)) not in described:
                            row, cutout = describer.describe(trigger, scanner, slow_emission=slow_emission)
                            described[key] = row, self._localize(row, cutout.unpacked())
                        target.rows.append(described[key][0] | columns)
                        target.localized.append(described[key][1])
            return []

        search.columns = dict
        return search

    def search(self, folder, day, positions):
        targets = self.targets(day, positions)
        settings = {"groups": GROUPS, "settings": CONFIG.search, "slides": CONFIG.slides, "seed": 0}
        files, toward_all = find_day_files(folder, day), self.toward_all(targets)
        search_day(day, files, self.bank, lambda cutout: None, **settings, toward_source=toward_all)
        return targets


def nearest_burst(met, truth_met, tolerance_s):
    """For each detection, the row of the injected burst that it is, or −1. A burst is found only once."""
    offsets_s = np.abs(np.subtract.outer(np.asarray(met), np.asarray(truth_met)))
    rows = offsets_s.argmin(1)
    is_match = (offsets_s.min(1) <= tolerance_s) & (offsets_s.argmin(0)[rows] == np.arange(len(rows)))
    return np.where(is_match, rows, -1)


def faint_storm(runs, cases, folder, *, seed, from_second_position, **changes):
    """The weighed detections of that case, with `is_own` and `is_other` from its truth, and `is_trigger`."""
    cases.faint_storm(folder, seed=seed, from_second_position=from_second_position, **changes)
    position = cases.second_position() if from_second_position else cases.POSITION
    found = weighed(runs.search(folder / "gbm", date(2013, 12, 29), [position])).detections
    truth = pd.read_csv(folder / "truth.csv")
    rows = nearest_burst(found["met"] - cases.TRIGGER_MET, truth["time_s"], 0.1)
    is_own = (rows >= 0) & truth["is_own"].to_numpy()[rows]
    is_trigger = ~found["directed_only"].isin([True]) & found["veto"].isna()
    return found.assign(is_own=is_own, is_other=(rows >= 0) & ~is_own, is_trigger=is_trigger)
