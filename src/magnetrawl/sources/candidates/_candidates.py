"""Search for new sources in three ways, and merge the candidates into one table (paper Sec. 5).

The three search methods use the positions in BAT images, the unassociated subclusters, and the stacked sky map of the
unclustered bursts. The column `channel` names the method that found a candidate.

A subcluster is a group of bursts that probably share a source. It is named if it is associated with a known source. A
transient is one trigger, or several within a short time that may be pulses of one burst. A shuffled sample is the data
with randomized sky positions, which shows what chance alone produces.
"""

from typing import NamedTuple

import pandas as pd

from magnetrawl.config import Candidates, Clustering, Systematics
from magnetrawl.sources.candidates._alternatives import alternative_explanations
from magnetrawl.sources.candidates._evidence import coherence, crowding
from magnetrawl.sources.candidates._from_bat_images import NoisePeaks, bat_candidates, review_positions
from magnetrawl.sources.candidates._from_stack import Stacks, stack_candidates, stack_unclustered
from magnetrawl.sources.candidates._from_subclusters import subcluster_candidates
from magnetrawl.sources.candidates._minimum_false_alarm import with_minimum_false_alarm
from magnetrawl.sources.clustering import Linker
from magnetrawl.sources.known import KnownSources
from magnetrawl.sources.positions import Locator
from magnetrawl.sources.selection import transient_rows, transients_of
from magnetrawl.stats import generator
from magnetrawl.tables import CANDIDATES, UNASSOCIATED


class CandidateSearch(NamedTuple):
    """The results of the search for new sources."""

    candidates: pd.DataFrame
    """The table `CANDIDATES`, with the lowest false-alarm probability first."""
    bat_positions: pd.DataFrame
    """The bursts with a probable BAT counterpart, each with a verdict on its position."""
    stacks: Stacks
    """The stacked sky maps of the unclustered bursts, and their peaks."""


def _with_explanations(
    transients: pd.DataFrame, subclusters: pd.DataFrame, linker: Linker, systematics: Systematics, settings: Candidates
) -> pd.DataFrame:
    """Add the columns `crowding` and `is_explained` to the transients.

    A subcluster counts as an active source if it is named, highly significant or a likely X-ray binary. The crowding is
    the rate of such sources' mislocalized bursts over that of unrelated transients. A transient is explained if it
    belongs to a source, known or new, or if it is more likely a mislocalized burst than an unrelated transient.
    """
    labels = transients["subcluster"].to_numpy()
    # The coherence is the log Bayes factor for one common position, and `sure_coherence` is its threshold for a highly
    # significant subcluster. The rule `busy` marks a likely X-ray binary.
    log_bayes_factor = coherence(labels, linker.directions, linker.variance_deg2 + systematics.core_deg**2)
    is_highly_significant = log_bayes_factor[subclusters["subcluster"]] >= settings.sure_coherence
    is_named = subclusters["association"] != UNASSOCIATED
    active = subclusters[is_highly_significant | is_named | (subclusters["assigned_by"] == "busy")]
    ratio = crowding(transients, active, systematics, linker.settings.time_window_days)
    is_member = transients["subcluster"].isin(active["subcluster"]) | (transients["association"] != UNASSOCIATED)
    return transients.assign(crowding=ratio, is_explained=is_member | (ratio > 1))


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
) -> CandidateSearch:
    """Find candidates for new sources, each with its false-alarm probability for the whole run.

    Parameters
    ----------
    bursts
        The named bursts in order of time, as `associate` returns them.
    subclusters
        The named subclusters.
    known
        The known sources.
    locator
        Builds the bursts' sky maps, with the systematic error that the association used.
    settings
        The config section `candidates`.
    clustering
        The config section `clustering`, with which the shuffled samples are clustered.
    bat_peaks
        The table `BAT_PEAKS`, of the peaks in on-time and background images.
    bat_images
        The table `BAT_IMAGES`, which lists those images.
    match_radius_arcmin
        A BAT position matches a source within this angle plus the position's own error radius.
    seed
        The run's random seed, which must be the one that the clustering used.

    Returns
    -------
    CandidateSearch
        The candidates, the reviewed BAT positions and the stacked maps.
    """
    if "in_selection" in bursts:
        # A run with a `source` in its config adds that source's bursts even if they fail the selection cuts. They are
        # dropped here, because they would make its part of the sky look overdense.
        bursts = bursts[~bursts["in_selection"].isin([False])]
    systematics, localized = locator.systematics, bursts[bursts["ra_max"].notna()]
    transients = transients_of(localized, systematics.default_error_deg)
    # The linker gives the probability that two transients share a source. With the clustering's seed, it reproduces the
    # values with which the subclusters were made.
    linker = Linker(transients, clustering, systematics.default_error_deg, seed)
    transients = _with_explanations(transients, subclusters, linker, systematics, settings)
    unexplained = localized[~transients["is_explained"].to_numpy()[transient_rows(localized)]]

    bat_positions = review_positions(bursts, known, settings, match_radius_arcmin)
    # `known.bursters` are the known magnetars and X-ray binaries.
    stacks = stack_unclustered(unexplained, known.bursters, locator, settings, generator(seed, "stack"))
    rows = [
        *bat_candidates(bat_positions, NoisePeaks.of(bursts, bat_peaks, bat_images), match_radius_arcmin),
        *subcluster_candidates(transients, subclusters, linker, systematics, settings, generator(seed, "scramble")),
        *stack_candidates(stacks.peaks, settings),
    ]
    rows = [with_minimum_false_alarm(row, known, settings) for row in rows]
    described = pd.DataFrame([row | alternative_explanations(row, bursts, subclusters, known) for row in rows])
    candidates = CANDIDATES.to_frame(CANDIDATES.taken_from(described))
    # A likely X-ray binary is listed, but it is no evidence for a new magnetar.
    candidates.loc[candidates["likely_binary"], "false_alarm_probability"] = 1
    return CandidateSearch(
        candidates.sort_values("false_alarm_probability", kind="stable", ignore_index=True), bat_positions, stacks
    )
