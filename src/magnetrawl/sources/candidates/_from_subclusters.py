"""New sources among the subclusters (paper Sec. 5.2), with the false-alarm probability that the paper lacks."""

from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from magnetrawl.config import Candidates, Systematics
from magnetrawl.sky import from_galactic, to_galactic_deg
from magnetrawl.sources.candidates._evidence import PulseLaw, bunching, coherence, summed
from magnetrawl.sources.candidates._trials import ENOUGH_EXCEEDANCES, for_whole_run, share_of_scrambles
from magnetrawl.sources.clustering import UNCLUSTERED, Linker, Pairs, dbscan
from magnetrawl.tables import UNASSOCIATED

_EVENTS_AT_ONCE = 100_000


class _Scrambler:
    """The free events keep their times, swap their positions and draw their numbers of pulses anew."""

    def __init__(self, linker: Linker, is_free: np.ndarray, law: PulseLaw, own_deg: float, scramble: str) -> None:
        self._linker, self._law, self._own_deg, self._scramble = linker, law, own_deg, scramble
        self._days, self._directions = linker.days[is_free], linker.directions[is_free]
        self._variance_deg2, self._latitude_deg = linker.variance_deg2[is_free], to_galactic_deg(self._directions)[1]
        self._is_crowded = Pairs.are_crowded(self._days, linker.settings.max_pair_days)
        self._pairs = Pairs.worth_linking(self._days, self._directions, linker.settings.max_pair_days)

    def scores(
        self,
        labels: np.ndarray,
        days: np.ndarray,
        directions: np.ndarray,
        variance_deg2: np.ndarray,
        pulses: np.ndarray,
    ) -> np.ndarray:
        """For each subcluster, real or scrambled: roughly minus the log of the chance that an event begins its like."""
        window_days = self._linker.settings.time_window_days
        per_day = (len(self._days) + 1) / (np.ptp(self._linker.days) + 2 * window_days)
        in_place = coherence(labels, directions, variance_deg2 + self._own_deg**2)
        return in_place + bunching(labels, days, per_day, window_days) + self._law.surprise(labels, pulses)

    def _one(self, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray, Pairs]:
        """Directions, variances and the pairs that are neighbours."""
        order, settings, pairs = rng.permutation(len(self._days)), self._linker.settings, self._pairs
        directions, variance_deg2 = self._directions[order], self._variance_deg2[order]
        if self._scramble == "longitude":
            directions = from_galactic(rng.uniform(0, 360, len(order)), self._latitude_deg[order])
        if self._is_crowded:
            pairs = Pairs.worth_linking(self._days, directions, settings.max_pair_days)
        near, probability = self._linker.close_pairs(pairs, directions, variance_deg2)
        return directions, variance_deg2, near[probability >= settings.min_pair_probability]

    def best_scores(self, rng: np.random.Generator) -> Iterator[float]:
        """Of one scramble after another. Several are clustered side by side, since each call has a fixed cost."""
        events = len(self._days)
        count = int(np.clip(_EVENTS_AT_ONCE // (events + 1), 1, ENOUGH_EXCEEDANCES))
        while True:
            directions, variance_deg2, neighbours = zip(*(self._one(rng) for _ in range(count)), strict=True)
            pulses = self._law.draw(count * events, rng)
            # Without the first stage a scramble clusters a little more easily than the data, which is the safe side.
            labels = dbscan(pulses, Pairs.side_by_side(neighbours, events), self._linker.settings.min_bursts)
            days = np.tile(self._days, count)
            scores = self.scores(labels, days, np.concatenate(directions), np.concatenate(variance_deg2), pulses)
            # An unclustered event's label is the last place.
            yield from np.append(scores, -np.inf)[labels].reshape(count, events).max(1, initial=-np.inf)


def _until_enough(maxima: Iterator[float], best_score: float, limit: int) -> np.ndarray:
    kept, exceedances = [], 0
    for maximum in islice(maxima, limit):
        kept.append(maximum)
        exceedances += maximum >= best_score
        if exceedances == ENOUGH_EXCEEDANCES:
            break
    return np.array(kept)


def _eligible(events: pd.DataFrame, subclusters: pd.DataFrame, settings: Candidates) -> pd.DataFrame:
    # The GBM catalog copies some positions from a list of sources, at times wrongly. Those discover nothing.
    is_copied = (events["origin"] == "fermigtrig") & (
        events["position_from"].astype("str").str.lower() == "known source"
    )
    is_measured = subclusters["subcluster"].map(is_copied.groupby(events["subcluster"]).mean()) < 0.5
    is_clear = subclusters["known_source_chance"] < 1 - settings.exclusion_level
    is_in_view = ~(subclusters["hidden_share"] > 0.5)
    return subclusters[is_clear & is_measured & is_in_view & (subclusters["association"] == UNASSOCIATED)]


def _by_straying(chosen: pd.DataFrame, subclusters: pd.DataFrame) -> np.ndarray:
    """That a known source's subcluster lies so far from it. Sources that are seen to burst have more trials."""
    named = subclusters[subclusters["association"] != UNASSOCIATED]
    undecided = subclusters[(subclusters["assigned_by"] == "ambiguous") & (subclusters["n_events"] > 1)]
    is_active = chosen["best_known_source"].isin([*named["best_known_source"], *named["association"]])
    chance = chosen["known_source_chance"]
    return np.where(
        is_active,
        for_whole_run(chance, "stray_of_active_source", len(named) + 1),
        for_whole_run(chance, "stray_of_quiet_source", len(undecided) + 1),
    )


def subcluster_candidates(
    events: pd.DataFrame,
    subclusters: pd.DataFrame,
    linker: Linker,
    systematics: Systematics,
    settings: Candidates,
    rng: np.random.Generator,
) -> list[dict[str, Any]]:
    """For the events that the linker was made of, with their `crowding` and `is_explained`.

    A candidate is false if unrelated transients met by chance or one had many pulses, or if a known source's
    subcluster strayed.
    """
    chosen = _eligible(events, subclusters, settings)
    if chosen.empty:
        return []
    labels, is_free = events["subcluster"].to_numpy(), ~events["is_explained"].to_numpy()
    # Among a few events, swapping would mostly give a candidate its own positions back.
    scramble = "swap" if np.sum(is_free & (labels == UNCLUSTERED)) >= settings.min_swap_bursts else "longitude"
    scrambler = _Scrambler(
        linker, is_free, PulseLaw.fit(linker.pulses[is_free], settings), systematics.core_deg, scramble
    )
    scores = scrambler.scores(labels, linker.days, linker.directions, linker.variance_deg2, linker.pulses)
    # Beside a busy source, a burst is that much less of a surprise.
    scores -= summed(labels, np.log1p(events["crowding"].to_numpy()) * linker.pulses)
    scores, likely_binary = scores[chosen["subcluster"]], (chosen["assigned_by"] == "busy").to_numpy()

    maxima = _until_enough(scrambler.best_scores(rng), scores[~likely_binary].max(initial=-np.inf), settings.scrambles)
    by_chance = for_whole_run(share_of_scrambles(maxima, scores), "coincidence")
    by_straying = _by_straying(chosen, subclusters)
    found = chosen.assign(
        channel="subcluster",
        scramble=scramble,
        trigtime=chosen["first_trigtime"],
        radius90_deg=np.sqrt(chosen["area90_deg2"] / np.pi),
        false_alarm_probability=1 - (1 - by_chance) * (1 - by_straying),
        likely_binary=likely_binary,
        by_chance=by_chance,
        by_straying=by_straying,
    )
    is_one_transient = (found["n_events"] == 1) & (by_chance > settings.max_single_event_false_alarm)
    return found[~is_one_transient | likely_binary].to_dict("records")
