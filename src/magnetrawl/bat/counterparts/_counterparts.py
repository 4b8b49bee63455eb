"""Compute the probabilities of the image peaks, and choose one counterpart for each trigger (paper Sec. 4.3).

A counterpart is the image peak that shows the trigger's burst. An on-time image is made at a GBM trigger's time, and a
background image at an unrelated time. p_bat (`pbat`) is the probability that BAT's count rates show the burst. p_src
(`psource`) is the probability that an image peak is a real source and not noise. p_assoc (`passoc`) is the probability
that a peak is the counterpart, given that one peak of its image is. A peak's offset is its angle from the GBM position.
"""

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
    """Keep the images of the triggers that reach `min_pbat`, except background images that contain a burst.

    Parameters
    ----------
    images
        The table `BAT_IMAGES` of all days.
    triggers
        The run's triggers, with `pbat` and `bat_snr`.
    settings
        The imaging settings.

    Returns
    -------
    pandas.DataFrame
        The selected images. A trigger that reaches `min_pbat` but was too faint to image gets a row that says so.
    """
    wanted = triggers[triggers["pbat"] >= settings.min_pbat]
    # A day's job does not know the bursts of other days, so a background image may contain one. Such images are
    # dropped.
    duration_s = triggers["duration"].fillna(settings.default_duration_s)
    bursts = Intervals.of(triggers["met"] - duration_s, triggers["met"] + duration_s)
    # `elapsed_s` is the total burst time before an instant, so it grows during an image only if a burst overlaps it.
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
    """Compute p_src and p_assoc for each peak (paper Eq. 6–8).

    Parameters
    ----------
    peaks
        The peaks of the on-time and background images.
    images
        The images from `select_images`.
    triggers
        The run's triggers, with their GBM positions.
    known
        All known sources, with `ra` and `dec` (degrees), for the sky prior.
    settings
        The settings of the p_src model and the sky prior.
    systematics
        GBM's systematic position error.

    Returns
    -------
    pandas.DataFrame
        The peaks with their offsets from the GBM position, `psource`, `passoc`, `passoc_odds` and the quantities behind
        them. These are null for a trigger without a GBM position.
    """
    # `ra_max` and `dec_max` are the best GBM position, and `area90_deg2` is the area of its statistical 90% region.
    peaks = peaks.join(looked_up(triggers, peaks["trigger_id"])[["trigtime", "ra_max", "dec_max", "area90_deg2"]])
    peaks["offset_deg"] = separation_deg(directions_of(peaks), directions_of(peaks, "ra_max", "dec_max"))
    peaks = peaks.assign(psource=np.nan, passoc=np.nan, passoc_odds=np.nan)
    if (localized := peaks[peaks["offset_deg"].notna()].copy()).empty:
        return peaks
    # An image without a `reason` is one that could be made. `alpha` is the ratio of on-time to background noise peaks.
    localized["psource"], model, alpha = source_probability(
        localized, int((images["on_time"] & images["reason"].isna()).sum()), settings, systematics
    )
    log.info("p_src of %d peaks from the %s model, with alpha %s", len(localized), model, alpha)

    on_time = localized[localized["on_time"]]
    # The sky prior favours sources that burst repeatedly. It is fitted to the secure counterparts: bright peaks near
    # the GBM position.
    secure = on_time[
        on_time["snr"].between(*settings.prior_snr) & on_time["offset_deg"].between(*settings.prior_offset_deg)
    ]
    # A burst that was imaged both in event data and in a scaled map counts once.
    secure = secure.sort_values("snr", ascending=False).drop_duplicates("trigger_id")
    prior = SkyPrior.fit(directions_of(secure), directions_of(known), settings.psf_radius_arcmin / 60)
    localized["sky_prior"] = prior(directions_of(localized))
    # Eq. 8 weights each peak by p_src, which is near one for both a bright and a moderate peak. If only one peak of an
    # image is the counterpart and the others are noise, Bayes' theorem weights each by its odds.
    odds = localized["psource"] / (1 - localized["psource"]).clip(lower=np.finfo(float).eps)
    for name, evidence in (("passoc", localized["psource"]), ("passoc_odds", odds)):
        weight = localized["sky_prior"] * evidence
        localized[name] = weight / weight.groupby(localized["image_id"]).transform("sum")
    # `ratio` is the density of all on-time peaks divided by that of the noise peaks among them.
    localized = localized.assign(ratio=1 / (1 - localized["psource"]), psource_model=model, alpha=alpha)
    return localized.combine_first(peaks) if len(localized) < len(peaks) else localized


def choose_counterparts(peaks: pd.DataFrame, magnetars: pd.DataFrame, settings: Counterparts) -> pd.DataFrame:
    """Choose at most one counterpart for each trigger.

    The peak with the highest p_assoc in each on-time image is accepted if it passes the cuts on offset and exposure. If
    a trigger has such peaks in several images, the one with the highest p_src is chosen.

    Parameters
    ----------
    peaks
        The peaks from `add_peak_probabilities`.
    magnetars
        The known magnetars, with `name`, `ra` and `dec` (degrees).
    settings
        The cuts, and the radius within which a peak matches a magnetar.

    Returns
    -------
    pandas.DataFrame
        The chosen peaks in order of time. The column `magnetar` names the matching magnetar, if there is one.
    """
    passoc = "passoc_odds" if settings.passoc_from == "odds" else "passoc"
    peaks = peaks[peaks["on_time"] & peaks[passoc].notna()]
    best = peaks.sort_values([passoc, "snr"], ascending=False).drop_duplicates("image_id")
    best = best[(best["offset_deg"] < settings.max_offset_deg) & (best["exposure_s"] < settings.max_exposure_s)]
    best = best.sort_values(["psource", "snr"], ascending=False).drop_duplicates("trigger_id")
    match, distance_deg = nearest(directions_of(best), directions_of(magnetars))
    # No magnetar has the index −1, so a peak without a match gets a null name.
    names = magnetars["name"].reindex(np.where(distance_deg * 60 <= settings.match_radius_arcmin, match, -1))
    return best.assign(magnetar=names.to_numpy()).sort_values("trigtime", ignore_index=True)


def count_localized(counterparts: pd.DataFrame, settings: Counterparts) -> pd.DataFrame:
    """Count the bursts that BAT localized to each magnetar, as in the paper's table of localized magnetars.

    Parameters
    ----------
    counterparts
        The table from `choose_counterparts`.
    settings
        The thresholds `min_psource` and `secure_psource`.

    Returns
    -------
    pandas.DataFrame
        One row for each magnetar with a localized burst. `n_localized` and `n_secure` count those above the thresholds.
    """
    thresholds = {"n_localized": settings.min_psource, "n_secure": settings.secure_psource}
    above = pd.DataFrame({name: counterparts["psource"] > threshold for name, threshold in thresholds.items()})
    counts = above.groupby(counterparts["magnetar"]).sum().reset_index()
    return counts[counts["n_localized"] > 0].sort_values("n_localized", ascending=False, kind="stable")
