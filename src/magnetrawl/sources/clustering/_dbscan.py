"""The two-stage DBSCAN (paper Sec. 4.4): episodes in time, then subclusters that share a source."""

import logging
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.sparse import csr_array
from sklearn.cluster import DBSCAN

from magnetrawl.config import Clustering
from magnetrawl.sky import directions_of, statistical_variance_deg2
from magnetrawl.sources.clustering._pairs import AnalyticModel, EmpiricalModel, PairDensities, Pairs, chance_fraction
from magnetrawl.sources.clustering._splitting import Members, parts_of
from magnetrawl.sources.selection import event_rows, events_of, number_events
from magnetrawl.stats import generator

UNCLUSTERED = -1
_SCANNED_THRESHOLDS = np.arange(5, 100, 5) / 100

log = logging.getLogger(__name__)


def dbscan(pulses: np.ndarray, neighbours: Pairs, min_bursts: int) -> np.ndarray:
    """Each event's cluster, numbered by its first member, given its number of bursts and the pairs of neighbours."""
    labels = np.full(len(pulses), UNCLUSTERED)
    # scikit-learn loops over its points, so only those in or beside a dense neighbourhood are given to it.
    nearby = np.bincount(neighbours.first, pulses[neighbours.second], len(pulses))
    nearby += np.bincount(neighbours.second, pulses[neighbours.first], len(pulses))
    is_used = pulses + nearby >= min_bursts
    neighbours = neighbours[is_used[neighbours.first] | is_used[neighbours.second]]
    is_used[neighbours.first] = is_used[neighbours.second] = True
    if not is_used.any():
        return labels
    place, itself = np.cumsum(is_used) - 1, np.arange(is_used.sum())
    first, second = place[neighbours.first], place[neighbours.second]
    rows, columns = np.concatenate([first, second, itself]), np.concatenate([second, first, itself])
    distances = csr_array((np.zeros(len(rows)), (rows, columns)))
    found = DBSCAN(min_samples=min_bursts, metric="precomputed").fit_predict(distances, sample_weight=pulses[is_used])
    found[found != UNCLUSTERED] = pd.factorize(found[found != UNCLUSTERED])[0]
    labels[is_used] = found
    return labels


class Linker:
    """The first stage, and the pair probability of the second, for events in order of time."""

    def __init__(self, events: pd.DataFrame, settings: Clustering, default_error_deg: float, seed: int) -> None:
        self.settings, self.days, self._seed = settings, events["met"].to_numpy() / 86400, seed
        self.directions = directions_of(events, "ra_max", "dec_max")
        self.variance_deg2 = statistical_variance_deg2(events, default_error_deg)
        self.pulses = events["n_pulses"].to_numpy()
        # On a line, so many partners give the same clusters as all of them.
        in_time = Pairs.within(self.days, settings.time_window_days, settings.min_bursts)
        self.episode = dbscan(self.pulses, in_time, settings.min_bursts)
        is_empirical = self._is_empirical(generator(seed, "pair model"))
        self.model = EmpiricalModel(self.densities) if is_empirical else AnalyticModel(settings)

    @cached_property
    def densities(self) -> PairDensities:
        rng = generator(self._seed, "cluster")
        return PairDensities.of(
            Pairs.sample(self.days, self.settings.max_pair_days, rng), self.directions, self.settings, rng
        )

    def in_episodes(self) -> Pairs:
        """The pairs that the second stage considers."""
        pairs = Pairs.worth_linking(self.days, self.directions, self.settings.max_pair_days)
        episode = self.episode[pairs.first]
        return pairs[(episode == self.episode[pairs.second]) & (episode != UNCLUSTERED)]

    def _is_empirical(self, rng: np.random.Generator) -> bool:
        """Shuffling removes real pairs only if the sample has many episodes and no one source dominates it."""
        enough = self.episode.max(initial=UNCLUSTERED) + 1 >= self.settings.min_empirical_episodes
        if self.settings.pair_model == "empirical" and len(self.episode) and not enough:
            log.warning("with so few episodes, Eq. 13 may find no subcluster; consider clustering.pair_model: auto")
        if self.settings.pair_model != "auto":
            return self.settings.pair_model == "empirical"
        return enough and chance_fraction(self.directions, rng) < self.settings.max_chance_pair_fraction

    def close_pairs(self, pairs: Pairs, directions: np.ndarray, variance_deg2: np.ndarray) -> tuple[Pairs, np.ndarray]:
        """Those within the widest separation, and their probability, for the true positions or scrambled ones."""
        cosine = pairs.cosine(directions)
        close = cosine > np.cos(np.radians(self.settings.max_pair_separation_deg))
        return (near := pairs[close]), self.model(near, cosine[close], variance_deg2)

    def split(self, labels: np.ndarray) -> np.ndarray:
        """The events' subclusters, with each that holds two sources parted."""
        if not len(labels):
            return labels
        events = Members(np.arange(len(labels)), self.days, self.directions, self.variance_deg2)
        unrelated_per_day = (np.sum(labels == UNCLUSTERED) + 1) / (
            np.ptp(self.days) + 2 * self.settings.time_window_days
        )
        groups = (events[labels == number] for number in range(labels.max() + 1))
        parts = [rows for members in groups for rows in parts_of(members, self.settings, unrelated_per_day)]
        labels = labels.copy()
        for number, rows in enumerate(sorted(parts, key=lambda rows: rows[0])):
            labels[rows] = number
        return labels

    def density_table(self) -> pd.DataFrame:
        """The pair densities cell by cell, beside the model. It is empty if there is no pair."""
        if not self.densities.observed.any():
            return pd.DataFrame()
        wait_days, angle_deg = (grid.ravel() for grid in np.meshgrid(*self.densities[:2], indexing="ij"))
        typical = Pairs(np.zeros(len(wait_days), int), np.zeros(len(wait_days), int), wait_days)
        probability = self.model(typical, np.cos(np.radians(angle_deg)), np.median(self.variance_deg2, keepdims=True))
        counts = {"observed": self.densities.observed.ravel(), "shuffled": self.densities.shuffled.ravel()}
        return pd.DataFrame(
            {"wait_days": wait_days, "separation_deg": angle_deg, "pair_probability": probability} | counts
        )


class Clustered(NamedTuple):
    bursts: pd.DataFrame
    """With `event`, `episode`, `subcluster` and `pair_model`."""
    threshold_scan: pd.DataFrame
    pair_densities: pd.DataFrame


def cluster(bursts: pd.DataFrame, settings: Clustering, default_error_deg: float, seed: int) -> Clustered:
    """For bursts in order of time. Those of one event stay together, and one without a position stays unclustered."""
    placed = bursts[bursts["ra_max"].notna()]
    placed = placed.assign(event=number_events(placed, settings, default_error_deg))
    linker = Linker(events_of(placed, default_error_deg), settings, default_error_deg, seed)
    pairs, probability = linker.close_pairs(linker.in_episodes(), linker.directions, linker.variance_deg2)
    rows = event_rows(placed)

    def subclusters(threshold: float) -> np.ndarray:
        return linker.split(dbscan(linker.pulses, pairs[probability >= threshold], settings.min_bursts))[rows]

    scan = []
    for level in _SCANNED_THRESHOLDS:
        found = subclusters(level)
        counts = {"n_subclusters": found.max(initial=UNCLUSTERED) + 1, "n_bursts": (found != UNCLUSTERED).sum()}
        scan.append({"min_pair_probability": level} | counts)
    labels = placed[["event"]].assign(
        episode=linker.episode[rows], subcluster=subclusters(settings.min_pair_probability)
    )
    labels = labels.reindex(bursts.index, fill_value=UNCLUSTERED)
    return Clustered(bursts.assign(**labels, pair_model=linker.model.name), pd.DataFrame(scan), linker.density_table())
