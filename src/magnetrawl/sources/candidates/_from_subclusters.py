"""Search for new sources among the unassociated subclusters (paper Sec. 5.2).

The paper gives no false-alarm probability for them. Here it is measured by clustering shuffled samples, and combined
with the probability that the subcluster is a known source that GBM mislocalized.

A subcluster is a group of bursts that probably share a source. It is named if it is associated with a known source. A
transient is one trigger, or several within a short time that may be pulses of one burst. It is unexplained if no known
or highly significant source accounts for it. A shuffled sample is the data with randomized sky positions, which shows
what chance alone produces. The setting `scrambles` is the largest number of them.
"""

from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from magnetrawl.config import Candidates, Systematics
from magnetrawl.sky import from_galactic, to_galactic_deg
from magnetrawl.sources.candidates._evidence import PulseCountModel, coherence, sum_by_subcluster, time_clustering_score
from magnetrawl.sources.candidates._trials import ENOUGH_EXCEEDANCES, shuffle_p_values, trials_corrected
from magnetrawl.sources.clustering import UNCLUSTERED, Linker, Pairs, dbscan
from magnetrawl.tables import UNASSOCIATED

_TRANSIENTS_PER_BATCH = 100_000
"""Shuffled samples are clustered together in batches of at most about this many transients."""


class _Shuffler:
    """Makes shuffled samples of the unexplained transients, and scores their subclusters.

    The transients keep their times, swap their positions and get newly drawn numbers of pulses. With the method
    "longitude" their Galactic longitudes are also drawn at random.
    """

    def __init__(
        self,
        linker: Linker,
        is_unexplained: np.ndarray,
        pulse_model: PulseCountModel,
        systematic_deg: float,
        shuffle_method: str,
    ) -> None:
        self._linker, self._pulse_model, self._systematic_deg, self._shuffle_method = (
            linker,
            pulse_model,
            systematic_deg,
            shuffle_method,
        )
        self._days, self._directions = linker.days[is_unexplained], linker.directions[is_unexplained]
        self._variance_deg2, self._latitude_deg = (
            linker.variance_deg2[is_unexplained],
            to_galactic_deg(self._directions)[1],
        )
        # If the transients are crowded in time, the pairs to test are chosen by position, so each shuffle needs its
        # own.
        self._is_crowded = Pairs.are_crowded(self._days, linker.settings.max_pair_days)
        self._pairs = Pairs.to_consider(self._days, self._directions, linker.settings.max_pair_days)

    def scores(
        self,
        labels: np.ndarray,
        days: np.ndarray,
        directions: np.ndarray,
        variance_deg2: np.ndarray,
        pulses: np.ndarray,
    ) -> np.ndarray:
        """Return each subcluster's score, for the real data or a shuffled sample.

        The score is roughly minus the log probability that an unrelated transient begins such a subcluster by chance.
        """
        window_days = self._linker.settings.time_window_days
        per_day = (len(self._days) + 1) / (np.ptp(self._linker.days) + 2 * window_days)
        # This is the log Bayes factor for one common position against independent ones.
        position_score = coherence(labels, directions, variance_deg2 + self._systematic_deg**2)
        return (
            position_score
            + time_clustering_score(labels, days, per_day, window_days)
            + self._pulse_model.score(labels, pulses)
        )

    def _shuffle_once(self, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray, Pairs]:
        """Return the directions and variances of one shuffled sample, and its pairs that count as neighbours."""
        order, settings, pairs = rng.permutation(len(self._days)), self._linker.settings, self._pairs
        directions, variance_deg2 = self._directions[order], self._variance_deg2[order]
        if self._shuffle_method == "longitude":
            directions = from_galactic(rng.uniform(0, 360, len(order)), self._latitude_deg[order])
        if self._is_crowded:
            pairs = Pairs.to_consider(self._days, directions, settings.max_pair_days)
        near, probability = self._linker.close_pairs(pairs, directions, variance_deg2)
        return directions, variance_deg2, near[probability >= settings.min_pair_probability]

    def best_scores(self, rng: np.random.Generator) -> Iterator[float]:
        """Yield the highest score of one shuffled sample after another, without end.

        Several samples are clustered in one call, because each call has a fixed cost.
        """
        transients = len(self._days)
        count = int(np.clip(_TRANSIENTS_PER_BATCH // (transients + 1), 1, ENOUGH_EXCEEDANCES))
        while True:
            directions, variance_deg2, neighbours = zip(*(self._shuffle_once(rng) for _ in range(count)), strict=True)
            pulses = self._pulse_model.draw(count * transients, rng)
            # The clustering's first stage, which groups by time alone, is skipped. A shuffled sample therefore clusters
            # slightly more easily than the data, which can only raise the false-alarm probability.
            labels = dbscan(pulses, Pairs.concatenated(neighbours, transients), self._linker.settings.min_bursts)
            days = np.tile(self._days, count)
            scores = self.scores(labels, days, np.concatenate(directions), np.concatenate(variance_deg2), pulses)
            # The label of an unclustered transient, −1, picks the appended −∞.
            yield from np.append(scores, -np.inf)[labels].reshape(count, transients).max(1, initial=-np.inf)


def _maxima_until_enough_exceed(maxima: Iterator[float], best_score: float, limit: int) -> np.ndarray:
    """Collect shuffled samples' highest scores until enough reach `best_score`, or until there are `limit` of them."""
    kept, exceedances = [], 0
    for maximum in islice(maxima, limit):
        kept.append(maximum)
        exceedances += maximum >= best_score
        if exceedances == ENOUGH_EXCEEDANCES:
            break
    return np.array(kept)


def _eligible(transients: pd.DataFrame, subclusters: pd.DataFrame, settings: Candidates) -> pd.DataFrame:
    """Return the unassociated subclusters that exclude all known sources, were in view and have measured positions."""
    # GBM's trigger catalog copies some positions from a list of sources, at times wrongly. Such positions are no
    # evidence for a new source.
    is_copied = (transients["origin"] == "fermigtrig") & (
        transients["position_from"].astype("str").str.lower() == "known source"
    )
    is_measured = subclusters["subcluster"].map(is_copied.groupby(transients["subcluster"]).mean()) < 0.5
    # `known_source_chance` is the highest p-value of any known source's position. `hidden_share` is the fraction of the
    # bursts during which the Earth hid the subcluster's region.
    is_clear = subclusters["known_source_chance"] < 1 - settings.exclusion_level
    is_in_view = ~(subclusters["hidden_share"] > 0.5)
    return subclusters[is_clear & is_measured & is_in_view & (subclusters["association"] == UNASSOCIATED)]


def _mislocalization_p_values(chosen: pd.DataFrame, subclusters: pd.DataFrame) -> np.ndarray:
    """Return for each chosen subcluster the probability that the run mislocalizes a known source by this much.

    Each subcluster of a known source is a trial for such an error. If the best-fitting source was seen to burst, the
    trials are the named subclusters. Otherwise they are the subclusters of several transients that may be a known
    source's but could not be named ("ambiguous"). The chosen subcluster is one more trial.
    """
    named = subclusters[subclusters["association"] != UNASSOCIATED]
    undecided = subclusters[(subclusters["assigned_by"] == "ambiguous") & (subclusters["n_events"] > 1)]
    is_active = chosen["best_known_source"].isin([*named["best_known_source"], *named["association"]])
    p_value = chosen["known_source_chance"]
    return np.where(
        is_active,
        trials_corrected(p_value, "mislocalized_active_source", len(named) + 1),
        trials_corrected(p_value, "mislocalized_quiet_source", len(undecided) + 1),
    )


def subcluster_candidates(
    transients: pd.DataFrame,
    subclusters: pd.DataFrame,
    linker: Linker,
    systematics: Systematics,
    settings: Candidates,
    rng: np.random.Generator,
) -> list[dict[str, Any]]:
    """Return a candidate for each eligible subcluster, with its false-alarm probability.

    `transients` are those that `linker` was built from, with the columns `crowding` and `is_explained`. A candidate is
    false if it is a chance coincidence of unrelated transients, one transient with many pulses, or a mislocalized
    subcluster of a known source.
    """
    chosen = _eligible(transients, subclusters, settings)
    if chosen.empty:
        return []
    labels, is_unexplained = transients["subcluster"].to_numpy(), ~transients["is_explained"].to_numpy()
    # With only a few transients, swapping positions would often give a candidate its own positions back.
    shuffle_method = (
        "swap" if np.sum(is_unexplained & (labels == UNCLUSTERED)) >= settings.min_swap_bursts else "longitude"
    )
    shuffler = _Shuffler(
        linker,
        is_unexplained,
        PulseCountModel.fit(linker.pulses[is_unexplained], settings),
        systematics.core_deg,
        shuffle_method,
    )
    scores = shuffler.scores(labels, linker.days, linker.directions, linker.variance_deg2, linker.pulses)
    # A burst near a very active source may be a mislocalized burst of that source, so it is weaker evidence. `crowding`
    # is the rate of such bursts over that of unrelated transients, at its time and position.
    scores -= sum_by_subcluster(labels, np.log1p(transients["crowding"].to_numpy()) * linker.pulses)
    # The rule `busy` marks a subcluster whose trigger times suggest an X-ray binary.
    scores, likely_binary = scores[chosen["subcluster"]], (chosen["assigned_by"] == "busy").to_numpy()

    maxima = _maxima_until_enough_exceed(
        shuffler.best_scores(rng), scores[~likely_binary].max(initial=-np.inf), settings.scrambles
    )
    p_coincidence = trials_corrected(shuffle_p_values(maxima, scores), "coincidence")
    p_mislocalized = _mislocalization_p_values(chosen, subclusters)
    found = chosen.assign(
        channel="subcluster",
        scramble=shuffle_method,
        trigtime=chosen["first_trigtime"],
        radius90_deg=np.sqrt(chosen["area90_deg2"] / np.pi),
        false_alarm_probability=1 - (1 - p_coincidence) * (1 - p_mislocalized),
        likely_binary=likely_binary,
        p_coincidence=p_coincidence,
        p_mislocalized=p_mislocalized,
    )
    # `n_events` counts a subcluster's transients. A single one may be a gamma-ray burst with several pulses, so it is
    # listed only if it is significant enough, or a likely X-ray binary.
    is_one_transient = (found["n_events"] == 1) & (p_coincidence > settings.max_single_event_false_alarm)
    return found[~is_one_transient | likely_binary].to_dict("records")
