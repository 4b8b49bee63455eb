"""The two-stage DBSCAN clustering (paper Sec. 4.4).

The first stage groups transients into episodes by time alone. The second divides each episode into subclusters, by
linking the pairs that probably share a source.

A transient is one trigger, or several within a short time that may be pulses of one burst. An episode is a group of
transients that are close in time, and a subcluster is a group that probably shares a source. DBSCAN grows clusters from
core points, which have at least `min_bursts` triggers among themselves and their neighbours. Eq. 13 estimates the
probability that a pair shares a source from the excess of such pairs over those with shuffled sky positions.
"""

import logging
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.sparse import csr_array
from sklearn.cluster import DBSCAN

from magnetrawl.config import Clustering
from magnetrawl.sky import directions_of, statistical_variance_deg2
from magnetrawl.sources.clustering._pairs import (
    AnalyticModel,
    EmpiricalModel,
    PairDensities,
    Pairs,
    random_close_pair_fraction,
)
from magnetrawl.sources.clustering._splitting import Members, split_by_source
from magnetrawl.sources.selection import number_transients, transient_rows, transients_of
from magnetrawl.stats import generator

UNCLUSTERED = -1
"""The label of a burst that is in no episode or subcluster."""
_SCANNED_THRESHOLDS = np.arange(5, 100, 5) / 100
"""The thresholds on the pair probability at which the clustering is repeated, to show how much the choice matters."""

log = logging.getLogger(__name__)


def dbscan(pulses: np.ndarray, neighbours: Pairs, min_bursts: int) -> np.ndarray:
    """Return each transient's cluster label, given the pairs of transients that are neighbours.

    Each transient is weighted by `pulses`, its number of triggers. Clusters are numbered in the order of their first
    members.
    """
    labels = np.full(len(pulses), UNCLUSTERED)
    # scikit-learn loops over its points, so it gets only the core points and their neighbours.
    nearby = np.bincount(neighbours.first, pulses[neighbours.second], len(pulses))
    nearby += np.bincount(neighbours.second, pulses[neighbours.first], len(pulses))
    is_used = pulses + nearby >= min_bursts
    neighbours = neighbours[is_used[neighbours.first] | is_used[neighbours.second]]
    is_used[neighbours.first] = is_used[neighbours.second] = True
    if not is_used.any():
        return labels
    new_row, itself = np.cumsum(is_used) - 1, np.arange(is_used.sum())
    first, second = new_row[neighbours.first], new_row[neighbours.second]
    rows, columns = np.concatenate([first, second, itself]), np.concatenate([second, first, itself])
    # In a sparse matrix only the stored pairs can be neighbours, and a distance of zero makes them so.
    distances = csr_array((np.zeros(len(rows)), (rows, columns)))
    found = DBSCAN(min_samples=min_bursts, metric="precomputed").fit_predict(distances, sample_weight=pulses[is_used])
    found[found != UNCLUSTERED] = pd.factorize(found[found != UNCLUSTERED])[0]
    labels[is_used] = found
    return labels


class Linker:
    """Finds the episodes of a sample of transients, and gives the probability that a pair of them shares a source.

    The transients must be in order of time. The search for candidates applies the same model to shuffled samples.
    """

    def __init__(self, transients: pd.DataFrame, settings: Clustering, default_error_deg: float, seed: int) -> None:
        self.settings, self.days, self._seed = settings, transients["met"].to_numpy() / 86400, seed
        self.directions = directions_of(transients, "ra_max", "dec_max")
        self.variance_deg2 = statistical_variance_deg2(transients, default_error_deg)
        self.pulses = transients["n_pulses"].to_numpy()
        # Each transient is paired only with the next `min_bursts` in the time window. In one dimension that gives the
        # same clusters as pairing it with all of them.
        in_time = Pairs.within(self.days, settings.time_window_days, settings.min_bursts)
        self.episode = dbscan(self.pulses, in_time, settings.min_bursts)
        is_empirical = self._is_empirical(generator(seed, "pair model"))
        self.model = EmpiricalModel(self.densities) if is_empirical else AnalyticModel(settings)

    @cached_property
    def densities(self) -> PairDensities:
        """The histograms of observed and shuffled pairs that Eq. 13 compares."""
        rng = generator(self._seed, "cluster")
        return PairDensities.of(
            Pairs.sample(self.days, self.settings.max_pair_days, rng), self.directions, self.settings, rng
        )

    def in_episodes(self) -> Pairs:
        """Return the pairs that the second stage tests: those whose two transients are in the same episode."""
        # These are the pairs within `max_pair_days`, limited to a few dozen for each transient.
        pairs = Pairs.to_consider(self.days, self.directions, self.settings.max_pair_days)
        episode = self.episode[pairs.first]
        return pairs[(episode == self.episode[pairs.second]) & (episode != UNCLUSTERED)]

    def _is_empirical(self, rng: np.random.Generator) -> bool:
        """Say whether to use Eq. 13 rather than the analytic pair probability.

        Shuffling breaks up the real pairs only if the sample has many episodes and no one source dominates it. The
        setting `auto` tests both conditions.
        """
        has_enough_episodes = self.episode.max(initial=UNCLUSTERED) + 1 >= self.settings.min_empirical_episodes
        if self.settings.pair_model == "empirical" and len(self.episode) and not has_enough_episodes:
            log.warning("with so few episodes, Eq. 13 may find no subcluster; consider clustering.pair_model: auto")
        if self.settings.pair_model != "auto":
            return self.settings.pair_model == "empirical"
        return (
            has_enough_episodes
            # Randomly chosen pairs are often close on the sky if one source dominates.
            and random_close_pair_fraction(self.directions, rng) < self.settings.max_chance_pair_fraction
        )

    def close_pairs(self, pairs: Pairs, directions: np.ndarray, variance_deg2: np.ndarray) -> tuple[Pairs, np.ndarray]:
        """Return the pairs within `max_pair_separation_deg`, and the probability that each shares a source.

        The positions may be the true ones or shuffled ones.
        """
        cosine = pairs.cosine(directions)
        close = cosine > np.cos(np.radians(self.settings.max_pair_separation_deg))
        return (near := pairs[close]), self.model(near, cosine[close], variance_deg2)

    def split(self, labels: np.ndarray) -> np.ndarray:
        """Return the transients' subcluster labels after splitting each subcluster that contains several sources."""
        if not len(labels):
            return labels
        transients = Members(np.arange(len(labels)), self.days, self.directions, self.variance_deg2)
        unrelated_per_day = (np.sum(labels == UNCLUSTERED) + 1) / (
            np.ptp(self.days) + 2 * self.settings.time_window_days
        )
        groups = (transients[labels == number] for number in range(labels.max() + 1))
        parts = [rows for members in groups for rows in split_by_source(members, self.settings, unrelated_per_day)]
        labels = labels.copy()
        for number, rows in enumerate(sorted(parts, key=lambda rows: rows[0])):
            labels[rows] = number
        return labels

    def density_table(self) -> pd.DataFrame:
        """Tabulate the pair histograms and the pair probability, one row a bin. Without pairs it is empty."""
        if not self.densities.observed.any():
            return pd.DataFrame()
        # The first two fields of `densities` are the bins' centres, in a pair's time difference and in its separation.
        wait_days, angle_deg = (grid.ravel() for grid in np.meshgrid(*self.densities[:2], indexing="ij"))
        # Each bin gets one imaginary pair, whose transients both have the median position variance.
        typical_pairs = Pairs(np.zeros(len(wait_days), int), np.zeros(len(wait_days), int), wait_days)
        probability = self.model(
            typical_pairs, np.cos(np.radians(angle_deg)), np.median(self.variance_deg2, keepdims=True)
        )
        counts = {"observed": self.densities.observed.ravel(), "shuffled": self.densities.shuffled.ravel()}
        return pd.DataFrame(
            {"wait_days": wait_days, "separation_deg": angle_deg, "pair_probability": probability} | counts
        )


class Clustered(NamedTuple):
    """The tables that the clustering produces."""

    bursts: pd.DataFrame
    """The bursts with the columns `event` (the transient's number), `episode`, `subcluster` and `pair_model`."""
    threshold_scan: pd.DataFrame
    """The numbers of subclusters and of clustered bursts for a range of thresholds on the pair probability."""
    pair_densities: pd.DataFrame
    """The rows of the table `PAIR_DENSITIES`."""


def cluster(bursts: pd.DataFrame, settings: Clustering, default_error_deg: float, seed: int) -> Clustered:
    """Group bursts into transients, episodes and subclusters.

    The bursts of one transient stay together. A burst without a position stays unclustered.

    Parameters
    ----------
    bursts
        The magnetar-like triggers, in order of time.
    settings
        The config section `clustering`.
    default_error_deg
        The statistical σ in degrees that is assumed for a burst without a position error.
    seed
        The run's random seed.

    Returns
    -------
    Clustered
        The labelled bursts, and two tables for checking the clustering.
    """
    localized = bursts[bursts["ra_max"].notna()]
    localized = localized.assign(event=number_transients(localized, settings, default_error_deg))
    linker = Linker(transients_of(localized, default_error_deg), settings, default_error_deg, seed)
    pairs, probability = linker.close_pairs(linker.in_episodes(), linker.directions, linker.variance_deg2)
    rows = transient_rows(localized)

    def subclusters(threshold: float) -> np.ndarray:
        return linker.split(dbscan(linker.pulses, pairs[probability >= threshold], settings.min_bursts))[rows]

    scan = []
    for min_probability in _SCANNED_THRESHOLDS:
        found = subclusters(min_probability)
        counts = {"n_subclusters": found.max(initial=UNCLUSTERED) + 1, "n_bursts": (found != UNCLUSTERED).sum()}
        scan.append({"min_pair_probability": min_probability} | counts)
    labels = localized[["event"]].assign(
        episode=linker.episode[rows], subcluster=subclusters(settings.min_pair_probability)
    )
    labels = labels.reindex(bursts.index, fill_value=UNCLUSTERED)
    return Clustered(bursts.assign(**labels, pair_model=linker.model.name), pd.DataFrame(scan), linker.density_table())
