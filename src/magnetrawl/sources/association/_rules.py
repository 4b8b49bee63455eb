"""Rules that name each subcluster's source, in place of the paper's inspection by eye (Sec. 4.5).

They are tried in this order: the subcluster's own anchors, a named subcluster nearby in time, the Sun or an X-ray
binary in outburst, and the position alone. The first rule that applies decides.

A subcluster is a group of bursts that probably share a source. To name it is to associate it with a known source. An
anchor is a burst with an arcminute position from Swift. A subcluster's region is the credible region of its combined
sky map, and a source's p-value is the probability outside the map's contour through that source.
"""

from collections import defaultdict
from collections.abc import Collection
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from magnetrawl.config import Association
from magnetrawl.sky import separation_deg
from magnetrawl.sources.association._subclusters import Subcluster
from magnetrawl.sources.known import KnownSources
from magnetrawl.sources.positions import SUN

_DAY = pd.Timedelta(days=1)


class Decision(NamedTuple):
    """The source of a subcluster, the rule that chose it, and the reason in words."""

    source: str | None
    """The name of a known source, which need not be a magnetar. None if the subcluster stays unassociated."""
    assigned_by: str
    reason: str


def _anchor_count_text(count: int) -> str:
    """Write a number of anchors, as in "1 anchor" or "3 anchors"."""
    return "1 anchor" if count == 1 else f"{count} anchors"


def _gap_days(one: Subcluster, other: Subcluster) -> float:
    """Return the time between two subclusters in days, which is zero if they overlap."""
    return max((other.first_time - one.last_time) / _DAY, (one.first_time - other.last_time) / _DAY, 0)


def _short_list(names: pd.Index) -> str:
    """Write the first three names, and the number of any others."""
    return ", ".join(names[:3]) + (f" and {len(names) - 3} more" if len(names) > 3 else "")


class Inspection:
    """Applies the rules of association to the subclusters of a run.

    `anchored_sources` names the sources that have an anchor anywhere in the run.
    """

    def __init__(self, known: KnownSources, anchored_sources: set[str], settings: Association) -> None:
        self._known, self._anchored, self._settings = known, anchored_sources, settings
        self._magnetars = set(known.magnetars["name"])

    def _allowed(self, subcluster: Subcluster) -> pd.Index:
        """Return the unocculted sources inside the subcluster's credible region at `consistent_level`."""
        return subcluster.p_value.index[subcluster.p_value >= 1 - self._settings.consistent_level]

    def _not_excluded(self, subcluster: Subcluster) -> pd.Index:
        """Return the unocculted sources inside the subcluster's wider credible region, at `excluded_level`."""
        return subcluster.p_value.index[subcluster.p_value >= 1 - self._settings.excluded_level]

    def _by_anchor(self, subcluster: Subcluster) -> Decision | None:
        """Name a subcluster after most of its anchors. Return None if it has no anchor that fits its position."""
        # `subcluster.anchors` has one group for each source, of `n_bursts` anchors. A group is dropped if its position
        # has a low p-value in the map of the other members. The more anchors it has, the lower that p-value must be.
        consistent = [
            group
            for group in subcluster.anchors
            if group.p_value >= (1 - self._settings.consistent_level) ** group.n_bursts
        ]
        if not consistent:
            return None
        best, total = max(consistent, key=lambda group: group.n_bursts), sum(group.n_bursts for group in consistent)
        # `min_anchor_share` is the fraction of the anchors that must agree on the source.
        if best.n_bursts < self._settings.min_anchor_share * total:
            names = " and ".join(group.source or "no known source" for group in consistent)
            return Decision(None, "ambiguous", f"its anchors are at {names}")
        return Decision(
            best.source, "anchor", f"{_anchor_count_text(best.n_bursts)} at {best.source or 'no known source'}"
        )

    def _active_non_magnetars(self, subcluster: Subcluster) -> dict[str, Decision]:
        """Return a possible decision for the Sun and for each X-ray binary in outburst, if the position permits it."""
        binaries, margin = self._known.binaries, self._settings.outburst_margin_days * _DAY
        active = (binaries["start"] - margin <= subcluster.last_time) & (
            subcluster.first_time <= binaries["end"] + margin
        )
        possible = self._not_excluded(subcluster)
        options = {
            name: Decision(name, "xray_binary", f"the X-ray binary {name} lies in its region and was in outburst")
            for name in binaries["name"][active & binaries["name"].isin(possible)]
        }
        if SUN in possible:
            options[SUN] = Decision(SUN, "sun", "the Sun lies in its region")
        return options

    def _neighbours(self, subcluster: Subcluster, named: dict[str, list[Subcluster]]) -> dict[str, Decision]:
        """Return a possible decision for each source in the region that has a named subcluster nearby in time."""
        gap_days, options = partial(_gap_days, subcluster), {}
        for name in self._allowed(subcluster).intersection(list(named)):
            if (days := gap_days(other := min(named[name], key=gap_days))) <= self._settings.neighbour_days:
                reason = (
                    f"{name} lies in its region, and is the source of subcluster {other.number}, {days:.1f} days away"
                )
                options[name] = Decision(name, "neighbour", reason)
        return options

    def _likeliest(self, subcluster: Subcluster, options: dict[str, Decision]) -> Decision:
        """Choose the option that fits the position best, or decide "ambiguous" if another fits nearly as well."""
        log_probability = subcluster.log_probability[list(options)]
        rivals = log_probability.index[log_probability >= log_probability.max() - np.log(self._settings.min_odds)]
        if len(rivals) > 1:
            return Decision(None, "ambiguous", f"{' and '.join(rivals)} were active and fit about equally")
        if rivals[0] == SUN and len(magnetars := self._magnetars_rivalling_the_sun(subcluster)):
            reason = f"its region holds the Sun and {_short_list(magnetars)}, but nothing shows which was active"
            return Decision(None, "ambiguous", reason)
        return options[rivals[0]]

    def _magnetars_rivalling_the_sun(self, subcluster: Subcluster) -> pd.Index:
        """Return the magnetars that could be the source in place of the Sun, the best-fitting first.

        The Sun lying in the region does not show that it flared, so it does not take precedence over them.
        """
        p_value = subcluster.p_value[subcluster.p_value.index.isin(self._magnetars)].sort_values(ascending=False)
        log_odds = subcluster.log_probability[SUN] - subcluster.log_probability[p_value.index]
        return p_value.index[
            (p_value >= 1 - self._settings.excluded_level) | (log_odds < np.log(self._settings.min_odds))
        ]

    def _may_share_a_source(self, one: Subcluster, other: Subcluster) -> bool:
        """Say whether two subclusters are close in time and have compatible positions."""
        if _gap_days(one, other) > self._settings.neighbour_days:
            return False
        chi_squared = separation_deg(one.centre, other.centre) ** 2 / (one.variance_deg2 + other.variance_deg2)
        return bool(chdtrc(2, chi_squared) >= 1 - self._settings.excluded_level)

    def _objection_to_position(
        self, name: str, together: list[Subcluster], likely_binaries: Collection[int]
    ) -> str | None:
        """Say why the subclusters `together` do not all point to the source `name`, or return None if they do.

        These subclusters are close in time and position, so they probably share a source. An X-ray binary's outburst
        breaks into many small subclusters, and by chance the regions of some contain only a nearby magnetar.
        """
        for other in together:
            if other.number in likely_binaries:
                return f"subcluster {other.number}, of the same time and place, is likely an X-ray binary"
            if len(others := self._not_excluded(other).drop(name, errors="ignore")):
                return f"subcluster {other.number}, of the same time and place, may be {_short_list(others)}"
        # Fisher's method combines the p-values. A source that was behind the Earth has a p-value of zero.
        p_values = np.array([other.p_value.get(name, 0) for other in together]).clip(min=1e-300)
        if chdtrc(2 * len(p_values), -2 * np.log(p_values).sum()) < 1 - self._settings.consistent_level:
            return f"the {len(together)} subclusters of that time and place together lie too far from it"
        return None

    def _by_position(
        self, subcluster: Subcluster, subclusters: list[Subcluster], likely_binaries: Collection[int]
    ) -> Decision:
        """Decide on a subcluster from its position alone, when nothing shows which source was active.

        A magnetar is named only if it is the one source that the position permits, and has an anchor at another time.
        """
        allowed, possible = self._allowed(subcluster), self._not_excluded(subcluster)
        # If even the wider region has no magnetar, the best-fitting source is taken to be an X-ray binary.
        if len(allowed) and not self._magnetars & set(possible):
            name = subcluster.p_value.idxmax()
            return Decision(name, "xray_binary", f"{name} lies in its region, and no magnetar does")
        # Both regions must contain the same single source.
        if self._settings.name_by_position and len(possible) == len(allowed) == 1 and allowed[0] in self._anchored:
            together = [other for other in subclusters if self._may_share_a_source(subcluster, other)]
            if objection := self._objection_to_position(
                allowed[0], together, set(likely_binaries) - {subcluster.number}
            ):
                return Decision(
                    None,
                    "ambiguous",
                    f"its region holds {allowed[0]} and no other magnetar or listed binary, but {objection}",
                )
            reason = (
                f"{allowed[0]} is the only known magnetar or listed binary in its region, "
                "and has an anchor at another time"
            )
            return Decision(allowed[0], "position", reason)
        # `known_source_chance` is the highest p-value of any source, including those that were behind the Earth.
        if not len(allowed) and subcluster.row["known_source_chance"] >= 1 - self._settings.consistent_level:
            return Decision(None, "occulted", "the magnetars or listed binaries in its region were behind the Earth")
        if not len(allowed):
            # The hard X-ray sources are not tested here, and a region of many degrees often contains some.
            region = f"{100 * self._settings.consistent_level:g}% region"
            return Decision(
                None, "none", f"its {region} holds no known magnetar, no listed X-ray binary and not the Sun"
            )
        listed = _short_list(subcluster.p_value[allowed].sort_values(ascending=False).index)
        return Decision(None, "ambiguous", f"its region holds {listed}, but nothing shows which source was active")

    def decide(self, subclusters: list[Subcluster], likely_binaries: Collection[int]) -> dict[int, Decision]:
        """Return the decision for each subcluster, by its number.

        `likely_binaries` has the numbers of the subclusters whose trigger times suggest an X-ray binary.
        """
        decisions: dict[int, Decision] = {}
        named: dict[str, list[Subcluster]] = defaultdict(list)
        newly_decided = [(subcluster, self._by_anchor(subcluster)) for subcluster in subclusters]
        decided_by_anchor = {subcluster.number for subcluster, decision in newly_decided if decision}
        # Names spread from the anchored subclusters to their neighbours in time, until no further one is reached.
        while newly_decided := [(subcluster, decision) for subcluster, decision in newly_decided if decision]:
            for subcluster, decision in newly_decided:
                assert decision
                decisions[subcluster.number] = decision
                if decision.source:
                    named[decision.source].append(subcluster)
            neighbour_options = [
                (subcluster, self._neighbours(subcluster, named))
                for subcluster in subclusters
                if subcluster.number not in decisions
            ]
            newly_decided = [
                (subcluster, self._likeliest(subcluster, by_neighbour | self._active_non_magnetars(subcluster)))
                for subcluster, by_neighbour in neighbour_options
                if by_neighbour
            ]

        for subcluster in subclusters:
            if subcluster.number not in decisions:
                options = self._active_non_magnetars(subcluster)
                decisions[subcluster.number] = (
                    self._likeliest(subcluster, options)
                    if options
                    else self._by_position(subcluster, subclusters, likely_binaries)
                )
            # Its anchors were all dropped for contradicting its position, which the reason should mention.
            if subcluster.anchors and subcluster.number not in decided_by_anchor:
                names = " and ".join(anchor.source or "no known source" for anchor in subcluster.anchors)
                reason = f"the other members contradict the anchor at {names}; {decisions[subcluster.number].reason}"
                decisions[subcluster.number] = decisions[subcluster.number]._replace(reason=reason)
        return decisions
