"""New sources among the BAT image positions (paper Sec. 5.1)."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from magnetrawl.config import Candidates
from magnetrawl.sky import directions_of, separation_deg
from magnetrawl.sources.candidates._trials import for_whole_run
from magnetrawl.sources.known import KnownSources
from magnetrawl.sources.selection import event_rows
from magnetrawl.tables import ATTITUDE_CONFIRMED, DOUBTFUL_ATTITUDES, NON_MAGNETAR, UNASSOCIATED

_GBM_RADIUS_DEG = 5
"""Noise peaks with a high p_src are spread over at least this radius around a burst's GBM position."""


def review_positions(
    bursts: pd.DataFrame, known: KnownSources, settings: Candidates, match_radius_arcmin: float
) -> pd.DataFrame:
    """The bursts whose BAT counterpart is likely enough, with `known_source`, `is_candidate` and the `verdict`."""
    bursts = bursts.reindex(columns=bursts.columns.union(["bat_attitude", "bat_attitude_note"], sort=False))
    found = bursts[bursts["psource"] >= settings.min_psource].sort_values("psource", ascending=False, ignore_index=True)
    # A position just outside the match radius of a known source is still within its own error of it.
    radius_deg = match_radius_arcmin / 60 + found["bat_error_radius"].to_numpy()
    name = known.identify(directions_of(found, "bat_ra", "bat_dec"), radius_deg)["name"].astype("str")
    verdict = ("at " + name).fillna("the burst belongs to " + found["association"].astype("str"))
    # A doubtful position is no anchor, so its burst may have a magnetar's name from GBM. It stays listed all the same.
    is_doubtful = found["bat_attitude"].isin(DOUBTFUL_ATTITUDES) & (found["association"] != NON_MAGNETAR)
    is_candidate = name.isna() & ((found["association"] == UNASSOCIATED) | is_doubtful)
    verdict = verdict.mask(is_candidate, "at no known source")
    verdict = verdict.mask(is_candidate & is_doubtful, "at no known source, but Swift's attitude is in doubt")
    return found.assign(known_source=name, is_candidate=is_candidate, verdict=verdict)


@dataclass(frozen=True)
class NoisePeaks:
    """How many noise peaks the run's images are expected to hold above any p_src."""

    real_counterparts: float
    """The expected number, in all the images."""
    background_psource: np.ndarray
    on_time_per_background: float | None
    """The ratio of the numbers of images; None without a background sample."""

    @classmethod
    def of(cls, bursts: pd.DataFrame, peaks: pd.DataFrame, images: pd.DataFrame) -> Self:
        """Only the images of bursts that have no name can give a candidate."""
        on_time = peaks[peaks["on_time"]].groupby("image_id")["psource"].sum().clip(upper=1)
        real_counterparts = max(on_time.sum(), bursts["psource"].sum())
        eligible = bursts["trigger_id"][bursts["association"] == UNASSOCIATED]
        made = images[images["trigger_id"].isin(eligible) & images["reason"].isna()]
        background = made["image_id"][~made["on_time"]]
        psource = peaks["psource"][peaks["image_id"].isin(background)].dropna().to_numpy()
        return cls(real_counterparts, psource, made["on_time"].sum() / len(background) if len(background) else None)

    def expected(self, psource: float) -> float:
        # Noise peaks are rarer than counterparts by the odds, which bounds them where the background sample runs out.
        bound = (self.real_counterparts + 1) * (1 - psource) / psource
        if self.on_time_per_background is None:
            return bound
        counted = np.sum(self.background_psource >= psource) * self.on_time_per_background
        return float(np.clip(bound, counted, counted + self.on_time_per_background))


def _attitude_of(positions: pd.DataFrame) -> dict[str, str | None]:
    """Give the check that stands for several images of one place. A known source in its place decides."""
    for verdict in (ATTITUDE_CONFIRMED, *DOUBTFUL_ATTITUDES):
        if len(notes := positions["bat_attitude_note"][positions["bat_attitude"] == verdict]):
            return {"bat_attitude": verdict, "bat_attitude_note": notes.iloc[0]}
    return {"bat_attitude": None, "bat_attitude_note": None}


def bat_candidates(reviewed: pd.DataFrame, chance_peaks: NoisePeaks, match_radius_arcmin: float) -> list[dict]:
    """One for each place. It is false if noise put a peak there, in each of its independent events."""
    left, rows = reviewed[reviewed["is_candidate"]], []
    while len(left):
        best, directions = left.iloc[0], directions_of(left, "bat_ra", "bat_dec")
        radius_deg = match_radius_arcmin / 60 + left["bat_error_radius"]
        together = separation_deg(directions, directions[0]) <= radius_deg
        events = left[together].groupby(event_rows(left[together]))["psource"].max()
        expected = chance_peaks.expected(events.iloc[0])
        for psource in events.iloc[1:]:
            expected *= min(chance_peaks.expected(psource) * (radius_deg[together].max() / _GBM_RADIUS_DEG) ** 2, 1)
        rows.append(
            {
                "channel": "bat_image",
                "ra": best["bat_ra"],
                "dec": best["bat_dec"],
                "radius90_deg": best["bat_error_radius"],
                "false_alarm_probability": float(for_whole_run(-np.expm1(-expected), "bat_image")),
                "n_bursts": together.sum(),
                "n_events": len(events),
                "likely_binary": bool(left["busy"][together].notna().any()),
                "trigtime": best["trigtime"],
                "trigger_id": best["trigger_id"],
                "span_s": np.ptp(pd.to_datetime(left["trigtime"][together])).total_seconds(),
                **_attitude_of(left[together]),
            }
        )
        left = left[~together]
    return rows
