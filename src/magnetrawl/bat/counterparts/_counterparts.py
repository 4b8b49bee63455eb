"""From image peaks to one counterpart for each trigger (paper Sec. 4.3)."""

import logging

import numpy as np
import pandas as pd

from magnetrawl.bat.counterparts._psrc import source_probability
from magnetrawl.bat.counterparts._sky_prior import SkyPrior
from magnetrawl.config import BatImaging, Counterparts, Systematics
from magnetrawl.sky import directions_of, nearest, separation_deg
from magnetrawl.tables import BAT_IMAGES, looked_up
from magnetrawl.timing import Intervals

log = logging.getLogger(__name__)


def select_images(images: pd.DataFrame, triggers: pd.DataFrame, settings: BatImaging) -> pd.DataFrame:
    """Those of the triggers that reach `min_pbat`, and a row that says so for any that was too faint to image."""
    wanted = triggers[triggers["pbat"] >= settings.min_pbat]
    # A day's job knows no other day's bursts, so one may lie in a background image.
    duration_s = triggers["duration"].fillna(settings.default_duration_s)
    bursts = Intervals.of(triggers["met"] - duration_s, triggers["met"] + duration_s)
    has_burst = bursts.elapsed_s(images["start_met"] + images["exposure_s"]) > bursts.elapsed_s(images["start_met"])
    kept = images[images["trigger_id"].isin(wanted["trigger_id"]) & (images["on_time"] | ~has_burst)]
    reason = "its bat_snr is below bat_imaging.min_rate_snr"
    missing = [
        {"image_id": f"{name}/0", "trigger_id": name, "on_time": True, "reason": reason}
        for name in wanted.loc[wanted["bat_snr"] < settings.min_rate_snr, "trigger_id"]
    ]
    return pd.concat([kept, BAT_IMAGES.to_frame(missing)], ignore_index=True)


def add_peak_probabilities(
    peaks: pd.DataFrame,
    images: pd.DataFrame,
    triggers: pd.DataFrame,
    known: pd.DataFrame,
    settings: Counterparts,
    systematics: Systematics,
) -> pd.DataFrame:
    """Add p_src and p_assoc. They stay null for a trigger that has no GBM position."""
    peaks = peaks.join(looked_up(triggers, peaks["trigger_id"])[["trigtime", "ra_max", "dec_max", "area90_deg2"]])
    peaks["offset_deg"] = separation_deg(directions_of(peaks), directions_of(peaks, "ra_max", "dec_max"))
    peaks = peaks.assign(psource=np.nan, passoc=np.nan, passoc_odds=np.nan)
    if (placed := peaks[peaks["offset_deg"].notna()].copy()).empty:
        return peaks
    placed["psource"], model, alpha = source_probability(
        placed, int((images["on_time"] & images["reason"].isna()).sum()), settings, systematics
    )
    log.info("p_src of %d peaks from the %s model, with alpha %s", len(placed), model, alpha)

    on_time = placed[placed["on_time"]]
    secure = on_time[
        on_time["snr"].between(*settings.prior_snr) & on_time["offset_deg"].between(*settings.prior_offset_deg)
    ]
    # A burst that is both in events and in a scaled map counts once.
    secure = secure.sort_values("snr", ascending=False).drop_duplicates("trigger_id")
    prior = SkyPrior.fit(directions_of(secure), directions_of(known), settings.psf_radius_arcmin / 60)
    placed["sky_prior"] = prior(directions_of(placed))
    # Eq. 8 weighs by p_src, which is near one for a bright and a middling peak alike. If only one peak of an image is
    # the counterpart, the others are noise, and Bayes' theorem weighs each by its odds.
    odds = placed["psource"] / (1 - placed["psource"]).clip(lower=np.finfo(float).eps)
    for name, evidence in (("passoc", placed["psource"]), ("passoc_odds", odds)):
        weight = placed["sky_prior"] * evidence
        placed[name] = weight / weight.groupby(placed["image_id"]).transform("sum")
    placed = placed.assign(ratio=1 / (1 - placed["psource"]), psource_model=model, alpha=alpha)
    return placed.combine_first(peaks) if len(placed) < len(peaks) else placed


def choose_counterparts(peaks: pd.DataFrame, magnetars: pd.DataFrame, settings: Counterparts) -> pd.DataFrame:
    """The likeliest peak of each image, if it passes the cuts; of several images, that with the highest p_src."""
    passoc = "passoc_odds" if settings.passoc_from == "odds" else "passoc"
    peaks = peaks[peaks["on_time"] & peaks[passoc].notna()]
    best = peaks.sort_values([passoc, "snr"], ascending=False).drop_duplicates("image_id")
    best = best[(best["offset_deg"] < settings.max_offset_deg) & (best["exposure_s"] < settings.max_exposure_s)]
    best = best.sort_values(["psource", "snr"], ascending=False).drop_duplicates("trigger_id")
    match, distance_deg = nearest(directions_of(best), directions_of(magnetars))
    names = magnetars["name"].reindex(np.where(distance_deg * 60 <= settings.match_radius_arcmin, match, -1))
    return best.assign(magnetar=names.to_numpy()).sort_values("trigtime", ignore_index=True)


def count_localized(counterparts: pd.DataFrame, settings: Counterparts) -> pd.DataFrame:
    """The paper's table of localized magnetars."""
    levels = {"n_localized": settings.min_psource, "n_secure": settings.secure_psource}
    above = pd.DataFrame({name: counterparts["psource"] > level for name, level in levels.items()})
    counts = above.groupby(counterparts["magnetar"]).sum().reset_index()
    return counts[counts["n_localized"] > 0].sort_values("n_localized", ascending=False, kind="stable")
