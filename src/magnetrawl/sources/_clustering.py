"""The two-stage DBSCAN (paper Sec. 4.4): episodes in time, then subclusters that share a source."""

import numpy as np
import pandas as pd
from scipy.sparse import csr_matrix
from sklearn.cluster import DBSCAN

from magnetrawl._seeds import generator
from magnetrawl._sky import AREA90_PER_VARIANCE, unit_vector
from magnetrawl.config._sources import Clustering
from magnetrawl.sources._pairs import Pairs, analytic_probability, chance_fraction, empirical_probability

UNCLUSTERED = -1


def _dbscan(bursts: int, first: np.ndarray, second: np.ndarray, min_bursts: int) -> np.ndarray:
    """Cluster by a list of neighbouring pairs. Clusters are numbered by their first member."""
    everyone = np.arange(bursts)
    links = np.concatenate([first, second, everyone]), np.concatenate([second, first, everyone])
    graph = csr_matrix((np.ones(len(links[0])), links), shape=(bursts, bursts))
    labels = DBSCAN(eps=1, min_samples=min_bursts, metric="precomputed").fit_predict(graph)
    labels[labels != UNCLUSTERED] = pd.factorize(labels[labels != UNCLUSTERED])[0]
    return labels


def _choose_pair_model(
    episode: np.ndarray, directions: np.ndarray, settings: Clustering, rng: np.random.Generator
) -> str:
    """Shuffling removes real pairs only if the sample has many episodes and no one source dominates it."""
    if settings.pair_model != "auto":
        return settings.pair_model
    enough = episode.max() + 1 >= settings.min_empirical_episodes
    return (
        "empirical" if enough and chance_fraction(directions, rng) < settings.max_chance_pair_fraction else "analytic"
    )


def cluster(bursts: pd.DataFrame, settings: Clustering, seed: int) -> pd.DataFrame:
    """Add `episode`, `subcluster` and `pair_model` to bursts that are in order of time."""
    if bursts.empty:
        return bursts.assign(episode=UNCLUSTERED, subcluster=UNCLUSTERED, pair_model=None)
    rng = generator(seed, "cluster")
    days = bursts["met"].to_numpy() / 86400
    directions = unit_vector(bursts["ra_max"].to_numpy(), bursts["dec_max"].to_numpy())

    close_in_time = Pairs.within(days, settings.time_window_days)
    episode = _dbscan(len(bursts), close_in_time.first, close_in_time.second, settings.min_bursts)

    pairs, pair_model = (
        Pairs.within(days, settings.max_pair_days),
        _choose_pair_model(episode, directions, settings, rng),
    )
    if pair_model == "empirical":
        probability = empirical_probability(pairs, directions, settings, rng)
    else:
        error_deg = np.sqrt(bursts["area90_deg2"].to_numpy() / AREA90_PER_VARIANCE)
        probability = analytic_probability(pairs, directions, error_deg, settings)
    linked = (
        (probability >= settings.min_pair_probability)
        & (pairs.separation_deg(directions) < settings.max_pair_separation_deg)
        & (episode[pairs.first] == episode[pairs.second])
        & (episode[pairs.first] != UNCLUSTERED)
    )
    subcluster = _dbscan(len(bursts), pairs.first[linked], pairs.second[linked], settings.min_bursts)
    return bursts.assign(episode=episode, subcluster=subcluster, pair_model=pair_model)
