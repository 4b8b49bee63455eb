"""Candidates for new sources, from all three channels (paper Sec. 5)."""

from typing import NamedTuple

import pandas as pd

from magnetrawl.config import Candidates, Clustering, Systematics
from magnetrawl.sources.candidates._alternatives import in_words
from magnetrawl.sources.candidates._evidence import coherence, crowding
from magnetrawl.sources.candidates._from_bat_images import NoisePeaks, bat_candidates, review_positions
from magnetrawl.sources.candidates._from_stack import Stacks, stack_candidates, stack_unclustered
from magnetrawl.sources.candidates._from_subclusters import subcluster_candidates
from magnetrawl.sources.candidates._minimum_false_alarm import with_minimum_false_alarm
from magnetrawl.sources.clustering import Linker
from magnetrawl.sources.known import KnownSources
from magnetrawl.sources.positions import Locator
from magnetrawl.sources.selection import event_rows, events_of
from magnetrawl.stats import generator
from magnetrawl.tables import CANDIDATES, UNASSOCIATED


class Found(NamedTuple):
    candidates: pd.DataFrame
    bat_positions: pd.DataFrame
    stacks: Stacks


def _with_explanations(
    events: pd.DataFrame, subclusters: pd.DataFrame, linker: Linker, systematics: Systematics, settings: Candidates
) -> pd.DataFrame:
    """Add `crowding`, and `is_explained` for the events that belong to a source, known or not, or likely strayed."""
    labels = events["subcluster"].to_numpy()
    log_bayes_factor = coherence(labels, linker.directions, linker.variance_deg2 + systematics.core_deg**2)
    is_sure = log_bayes_factor[subclusters["subcluster"]] >= settings.sure_coherence
    is_named = subclusters["association"] != UNASSOCIATED
    active = subclusters[is_sure | is_named | (subclusters["assigned_by"] == "busy")]
    ratio = crowding(events, active, systematics, linker.settings.time_window_days)
    is_member = events["subcluster"].isin(active["subcluster"]) | (events["association"] != UNASSOCIATED)
    return events.assign(crowding=ratio, is_explained=is_member | (ratio > 1))


def find_candidates(
    bursts: pd.DataFrame,
    subclusters: pd.DataFrame,
    known: KnownSources,
    locator: Locator,
    settings: Candidates,
    *,
    clustering: Clustering,
    bat_peaks: pd.DataFrame,
    bat_images: pd.DataFrame,
    match_radius_arcmin: float,
    seed: int,
) -> Found:
    """Candidates from all three channels, for named bursts in order of time and their subclusters."""
    if "in_selection" in bursts:
        # The deeper search toward one source would make the sky look uneven.
        bursts = bursts[~bursts["in_selection"].isin([False])]
    systematics, placed = locator.systematics, bursts[bursts["ra_max"].notna()]
    events = events_of(placed, systematics.default_error_deg)
    # With the same seed this is the pair probability that made the subclusters.
    linker = Linker(events, clustering, systematics.default_error_deg, seed)
    events = _with_explanations(events, subclusters, linker, systematics, settings)
    unexplained = placed[~events["is_explained"].to_numpy()[event_rows(placed)]]

    bat_positions = review_positions(bursts, known, settings, match_radius_arcmin)
    stacks = stack_unclustered(unexplained, known.bursters, locator, settings, generator(seed, "stack"))
    rows = [
        *bat_candidates(bat_positions, NoisePeaks.of(bursts, bat_peaks, bat_images), match_radius_arcmin),
        *subcluster_candidates(events, subclusters, linker, systematics, settings, generator(seed, "scramble")),
        *stack_candidates(stacks.peaks, settings),
    ]
    rows = [with_minimum_false_alarm(row, known, settings) for row in rows]
    described = pd.DataFrame([row | in_words(row, bursts, subclusters, known) for row in rows])
    candidates = CANDIDATES.to_frame(CANDIDATES.taken_from(described))
    candidates.loc[candidates["likely_binary"], "false_alarm_probability"] = 1
    return Found(
        candidates.sort_values("false_alarm_probability", kind="stable", ignore_index=True), bat_positions, stacks
    )
