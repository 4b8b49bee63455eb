"""Search for new sources among the positions found in BAT images (paper Sec. 5.1).

p_src (`psource`) is the probability that an image peak is a real source and not noise. An on-time image is made at a
GBM trigger's time, and a background image at an unrelated time. A transient is one trigger, or several within a short
time that may be pulses of one burst. A wrong attitude (orientation) of Swift shifts an image, and can make a known
source look new.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from magnetrawl.config import Candidates
from magnetrawl.sky import directions_of, separation_deg
from magnetrawl.sources.candidates._trials import trials_corrected
from magnetrawl.sources.known import KnownSources
from magnetrawl.sources.selection import transient_rows
from magnetrawl.tables import ATTITUDE_CONFIRMED, DOUBTFUL_ATTITUDES, NON_MAGNETAR, UNASSOCIATED

_GBM_RADIUS_DEG = 5
"""Noise peaks with a high p_src are spread over at least this radius around a burst's GBM position."""


def review_positions(
    bursts: pd.DataFrame, known: KnownSources, settings: Candidates, match_radius_arcmin: float
) -> pd.DataFrame:
    """Return the bursts with a probable BAT counterpart, in order of decreasing p_src.

    The added columns `known_source`, `is_candidate` and `verdict` say whether each position is that of a new source.
    """
    bursts = bursts.reindex(columns=bursts.columns.union(["bat_attitude", "bat_attitude_note"], sort=False))
    found = bursts[bursts["psource"] >= settings.min_psource].sort_values("psource", ascending=False, ignore_index=True)
    # A position just outside the match radius of a known source is still within its own error of it.
    radius_deg = match_radius_arcmin / 60 + found["bat_error_radius"].to_numpy()
    name = known.identify(directions_of(found, "bat_ra", "bat_dec"), radius_deg)["name"].astype("str")
    verdict = ("at " + name).fillna("the burst belongs to " + found["association"].astype("str"))
    # A position with a doubtful attitude is not used to identify the source, so its burst may have got a magnetar's
    # name from its GBM position. It is still listed as a candidate.
    is_doubtful = found["bat_attitude"].isin(DOUBTFUL_ATTITUDES) & (found["association"] != NON_MAGNETAR)
    is_candidate = name.isna() & ((found["association"] == UNASSOCIATED) | is_doubtful)
    verdict = verdict.mask(is_candidate, "at no known source")
    verdict = verdict.mask(is_candidate & is_doubtful, "at no known source, but Swift's attitude is in doubt")
    return found.assign(known_source=name, is_candidate=is_candidate, verdict=verdict)


@dataclass(frozen=True)
class NoisePeaks:
    """Estimates how many noise peaks above a given p_src the run's BAT images contain."""

    real_counterparts: float
    """The expected number of real counterparts in all the on-time images."""
    background_psource: np.ndarray
    """The p_src of every peak in the background images."""
    on_time_per_background: float | None
    """The number of on-time images over that of background images, or None without background images."""

    @classmethod
    def of(cls, bursts: pd.DataFrame, peaks: pd.DataFrame, images: pd.DataFrame) -> Self:
        """Build the estimate from a run's tables. Only the images of unassociated bursts count as trials."""
        # An image shows at most one real counterpart, so its summed p_src is limited to one.
        on_time = peaks[peaks["on_time"]].groupby("image_id")["psource"].sum().clip(upper=1)
        real_counterparts = max(on_time.sum(), bursts["psource"].sum())
        eligible = bursts["trigger_id"][bursts["association"] == UNASSOCIATED]
        # `reason` says why no image could be made, and is null if one was.
        made = images[images["trigger_id"].isin(eligible) & images["reason"].isna()]
        background = made["image_id"][~made["on_time"]]
        psource = peaks["psource"][peaks["image_id"].isin(background)].dropna().to_numpy()
        return cls(real_counterparts, psource, made["on_time"].sum() / len(background) if len(background) else None)

    def expected(self, psource: float) -> float:
        """Return the expected number of noise peaks with at least this p_src in the on-time images."""
        # By the definition of p_src, noise peaks are rarer than real counterparts by the odds (1 − p_src) / p_src. This
        # bound is used where the background images have too few peaks to count.
        bound = (self.real_counterparts + 1) * (1 - psource) / psource
        if self.on_time_per_background is None:
            return bound
        counted = np.sum(self.background_psource >= psource) * self.on_time_per_background
        # The background count has a resolution of one peak, so the bound may raise it by at most that much.
        return float(np.clip(bound, counted, counted + self.on_time_per_background))


def _combined_attitude_check(positions: pd.DataFrame) -> dict[str, str | None]:
    """Return one result of the check of Swift's attitude for several images of the same position.

    An image whose attitude was confirmed takes precedence over those in doubt.
    """
    for verdict in (ATTITUDE_CONFIRMED, *DOUBTFUL_ATTITUDES):
        if len(notes := positions["bat_attitude_note"][positions["bat_attitude"] == verdict]):
            return {"bat_attitude": verdict, "bat_attitude_note": notes.iloc[0]}
    return {"bat_attitude": None, "bat_attitude_note": None}


def bat_candidates(reviewed: pd.DataFrame, noise_peaks: NoisePeaks, match_radius_arcmin: float) -> list[dict]:
    """Return one candidate for each distinct new BAT position.

    Its false-alarm probability is the probability that noise gave a peak there in each of its independent transients.
    """
    remaining, rows = reviewed[reviewed["is_candidate"]], []
    while len(remaining):
        best, directions = remaining.iloc[0], directions_of(remaining, "bat_ra", "bat_dec")
        radius_deg = match_radius_arcmin / 60 + remaining["bat_error_radius"]
        together = separation_deg(directions, directions[0]) <= radius_deg
        transients = remaining[together].groupby(transient_rows(remaining[together]))["psource"].max()
        expected = noise_peaks.expected(transients.iloc[0])
        # Each further noise peak must also fall at the same position, which has the probability of this ratio of areas.
        for psource in transients.iloc[1:]:
            expected *= min(noise_peaks.expected(psource) * (radius_deg[together].max() / _GBM_RADIUS_DEG) ** 2, 1)
        rows.append(
            {
                "channel": "bat_image",
                "ra": best["bat_ra"],
                "dec": best["bat_dec"],
                "radius90_deg": best["bat_error_radius"],
                "false_alarm_probability": float(trials_corrected(-np.expm1(-expected), "bat_image")),
                "n_bursts": together.sum(),
                # In the table of candidates, an "event" is a transient.
                "n_events": len(transients),
                # `busy` flags a burst that is attributed to a period of high activity, such as an X-ray binary's
                # outburst.
                "likely_binary": bool(remaining["busy"][together].notna().any()),
                "trigtime": best["trigtime"],
                "trigger_id": best["trigger_id"],
                "span_s": np.ptp(pd.to_datetime(remaining["trigtime"][together])).total_seconds(),
                **_combined_attitude_check(remaining[together]),
            }
        )
        remaining = remaining[~together]
    return rows
