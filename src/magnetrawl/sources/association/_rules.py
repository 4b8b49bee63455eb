"""The paper's inspection by eye (Sec. 4.5), as rules. The first that applies to a subcluster decides."""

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
    source: str | None
    """A known source, magnetar or not."""
    assigned_by: str
    reason: str


def _anchors(count: int) -> str:
    return "1 anchor" if count == 1 else f"{count} anchors"


def _gap_days(one: Subcluster, other: Subcluster) -> float:
    return max((other.first_time - one.last_time) / _DAY, (one.first_time - other.last_time) / _DAY, 0)


def _listed(names: pd.Index) -> str:
    return ", ".join(names[:3]) + (f" and {len(names) - 3} more" if len(names) > 3 else "")


class Inspection:
    def __init__(self, known: KnownSources, anchored_sources: set[str], settings: Association) -> None:
        """`anchored_sources` are those that have an anchor anywhere in the run."""
        self._known, self._anchored, self._settings = known, anchored_sources, settings
        self._magnetars = set(known.magnetars["name"])

    def _allowed(self, subcluster: Subcluster) -> pd.Index:
        return subcluster.chance.index[subcluster.chance >= 1 - self._settings.consistent_level]

    def _not_excluded(self, subcluster: Subcluster) -> pd.Index:
        return subcluster.chance.index[subcluster.chance >= 1 - self._settings.excluded_level]

    def _by_anchor(self, subcluster: Subcluster) -> Decision | None:
        # Anchors that agree with each other take more to overrule.
        kept = [
            each for each in subcluster.anchors if each.chance >= (1 - self._settings.consistent_level) ** each.bursts
        ]
        if not kept:
            return None
        best, total = max(kept, key=lambda each: each.bursts), sum(each.bursts for each in kept)
        if best.bursts < self._settings.min_anchor_share * total:
            names = " and ".join(each.source or "no known source" for each in kept)
            return Decision(None, "ambiguous", f"its anchors are at {names}")
        return Decision(best.source, "anchor", f"{_anchors(best.bursts)} at {best.source or 'no known source'}")

    def _active_non_magnetars(self, subcluster: Subcluster) -> dict[str, Decision]:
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
        gap_days, options = partial(_gap_days, subcluster), {}
        for name in self._allowed(subcluster).intersection(list(named)):
            if (days := gap_days(other := min(named[name], key=gap_days))) <= self._settings.neighbour_days:
                reason = (
                    f"{name} lies in its region, and is the source of subcluster {other.number}, {days:.1f} days away"
                )
                options[name] = Decision(name, "neighbour", reason)
        return options

    def _likeliest(self, subcluster: Subcluster, options: dict[str, Decision]) -> Decision:
        log_probability = subcluster.log_probability[list(options)]
        rivals = log_probability.index[log_probability >= log_probability.max() - np.log(self._settings.min_odds)]
        if len(rivals) > 1:
            return Decision(None, "ambiguous", f"{' and '.join(rivals)} were active and fit about equally")
        if rivals[0] == SUN and len(magnetars := self._magnetars_beside_the_sun(subcluster)):
            reason = f"its region holds the Sun and {_listed(magnetars)}, but nothing shows which was active"
            return Decision(None, "ambiguous", reason)
        return options[rivals[0]]

    def _magnetars_beside_the_sun(self, subcluster: Subcluster) -> pd.Index:
        """Name those that fit as well, the best first. That the Sun is in the region does not show that it flared."""
        chance = subcluster.chance[subcluster.chance.index.isin(self._magnetars)].sort_values(ascending=False)
        log_odds = subcluster.log_probability[SUN] - subcluster.log_probability[chance.index]
        return chance.index[
            (chance >= 1 - self._settings.excluded_level) | (log_odds < np.log(self._settings.min_odds))
        ]

    def _may_share_a_source(self, one: Subcluster, other: Subcluster) -> bool:
        if _gap_days(one, other) > self._settings.neighbour_days:
            return False
        chi_squared = separation_deg(one.centre, other.centre) ** 2 / (one.variance_deg2 + other.variance_deg2)
        return bool(chdtrc(2, chi_squared) >= 1 - self._settings.excluded_level)

    def _doubt_of_position(self, name: str, together: list[Subcluster], likely_binaries: Collection[int]) -> str | None:
        """Say why subclusters of one time and place, which likely share a source, do not all point to this one.

        An outburst falls into many small subclusters, and by chance some of them hold a nearby magnetar alone.
        """
        for each in together:
            if each.number in likely_binaries:
                return f"subcluster {each.number}, of the same time and place, is likely an X-ray binary"
            if len(others := self._not_excluded(each).drop(name, errors="ignore")):
                return f"subcluster {each.number}, of the same time and place, may be {_listed(others)}"
        # Fisher's method joins the chances. A source that was behind the Earth has none.
        chances = np.array([each.chance.get(name, 0) for each in together]).clip(min=1e-300)
        if chdtrc(2 * len(chances), -2 * np.log(chances).sum()) < 1 - self._settings.consistent_level:
            return f"the {len(together)} subclusters of that time and place together lie too far from it"
        return None

    def _by_position(
        self, subcluster: Subcluster, subclusters: list[Subcluster], likely_binaries: Collection[int]
    ) -> Decision:
        allowed, possible = self._allowed(subcluster), self._not_excluded(subcluster)
        if len(allowed) and not self._magnetars & set(possible):
            name = subcluster.chance.idxmax()
            return Decision(name, "xray_binary", f"{name} lies in its region, and no magnetar does")
        if self._settings.name_by_position and len(possible) == len(allowed) == 1 and allowed[0] in self._anchored:
            together = [each for each in subclusters if self._may_share_a_source(subcluster, each)]
            if doubt := self._doubt_of_position(allowed[0], together, set(likely_binaries) - {subcluster.number}):
                return Decision(
                    None,
                    "ambiguous",
                    f"its region holds {allowed[0]} and no other magnetar or listed binary, but {doubt}",
                )
            reason = (
                f"{allowed[0]} is the only known magnetar or listed binary in its region, "
                "and has an anchor at another time"
            )
            return Decision(allowed[0], "position", reason)
        if not len(allowed) and subcluster.row["known_source_chance"] >= 1 - self._settings.consistent_level:
            return Decision(None, "occulted", "the magnetars or listed binaries in its region were behind the Earth")
        if not len(allowed):
            # The hard X-ray sources are not tested here, and a region of many degrees often holds some.
            region = f"{100 * self._settings.consistent_level:g}% region"
            return Decision(
                None, "none", f"its {region} holds no known magnetar, no listed X-ray binary and not the Sun"
            )
        listed = _listed(subcluster.chance[allowed].sort_values(ascending=False).index)
        return Decision(None, "ambiguous", f"its region holds {listed}, but nothing shows which source was active")

    def decide(self, subclusters: list[Subcluster], likely_binaries: Collection[int]) -> dict[int, Decision]:
        """Decide on each subcluster. `likely_binaries` numbers those whose triggers come as a binary's do."""
        decisions: dict[int, Decision] = {}
        named: dict[str, list[Subcluster]] = defaultdict(list)
        latest = [(each, self._by_anchor(each)) for each in subclusters]
        anchor_stood = {each.number for each, decision in latest if decision}
        # A name passes from one episode to the next, until no more can be reached.
        while latest := [(each, decision) for each, decision in latest if decision]:
            for each, decision in latest:
                assert decision
                decisions[each.number] = decision
                if decision.source:
                    named[decision.source].append(each)
            offers = [(each, self._neighbours(each, named)) for each in subclusters if each.number not in decisions]
            latest = [
                (each, self._likeliest(each, offer | self._active_non_magnetars(each)))
                for each, offer in offers
                if offer
            ]

        for each in subclusters:
            if each.number not in decisions:
                options = self._active_non_magnetars(each)
                decisions[each.number] = (
                    self._likeliest(each, options) if options else self._by_position(each, subclusters, likely_binaries)
                )
            if each.anchors and each.number not in anchor_stood:
                names = " and ".join(anchor.source or "no known source" for anchor in each.anchors)
                reason = f"the other members contradict the anchor at {names}; {decisions[each.number].reason}"
                decisions[each.number] = decisions[each.number]._replace(reason=reason)
        return decisions
