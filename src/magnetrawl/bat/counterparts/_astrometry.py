"""Checking Swift's attitude on the sources in its images. With a wrong one, a known source looks like a new one."""

import numpy as np
import pandas as pd

from magnetrawl.config import Counterparts
from magnetrawl.sky import directions_of, nearest
from magnetrawl.tables import ATTITUDE_CONFIRMED, ATTITUDE_DISPLACED, ATTITUDE_FLAGGED

_Check = tuple[str, str]
"""The values of `attitude_check` and `attitude_note`."""
_FLAGGED = ATTITUDE_FLAGGED, "the attitude file says that Swift was off its target, not settled or in safehold"


def _with_nearest(peaks: pd.DataFrame, sources: pd.DataFrame, column: str) -> pd.DataFrame:
    rows, distance_deg = nearest(directions_of(peaks), directions_of(sources))
    names = sources["name"].reset_index(drop=True).reindex(rows).to_numpy()
    return peaks.assign(**{column: names, f"{column}_arcmin": 60 * distance_deg})


def _of_one_image(peaks: pd.DataFrame, settings: Counterparts) -> _Check | None:
    """Judge an image by its real peaks, the brightest first."""
    reach_arcmin = settings.match_radius_arcmin + 60 * peaks["error_radius_deg"]
    # The hard X-ray list also holds magnetars under other names, so the bursters come first.
    for column in ("burster", "source"):
        if len(matched := peaks[peaks[f"{column}_arcmin"] <= reach_arcmin]):
            name, arcmin = matched[[column, f"{column}_arcmin"]].iloc[0]
            return ATTITUDE_CONFIRMED, f"{name} is imaged within {arcmin:.1f} arcmin of its place"
    if len(beside := peaks[peaks["burster_arcmin"] <= 60 * settings.max_attitude_error_deg]):
        name, arcmin = beside[["burster", "burster_arcmin"]].iloc[0]
        return ATTITUDE_DISPLACED, f"a source is imaged {arcmin:.0f} arcmin from {name}"
    # One peak may be the burst. A second is a steady source, and those that are so bright are all known.
    if np.sum(peaks["snr"] >= settings.astrometry_snr) > 1:
        name, arcmin = peaks[["source", "source_arcmin"]].iloc[peaks["source_arcmin"].argmin()]
        return (
            ATTITUDE_DISPLACED,
            f"no bright peak is at a known source; the closest is {arcmin:.0f} arcmin from {name}",
        )
    return None


def _of_same_pointing(image: pd.Series, judged: pd.DataFrame, settings: Counterparts) -> _Check | None:
    """Take the verdict of an image from about the same time and attitude. A known source in its place decides."""
    near = judged[(judged["start_met"] - image["start_met"]).abs() <= settings.same_pointing_s]
    if near.empty:
        return None
    cosine = np.abs(np.stack(near["quaternion"]) @ image["quaternion"]).clip(max=1)
    near = near[2 * 60 * np.degrees(np.arccos(cosine)) <= settings.match_radius_arcmin]
    for verdict in (ATTITUDE_CONFIRMED, ATTITUDE_DISPLACED):
        if len(notes := near["attitude_note"][near["attitude_check"] == verdict]):
            return verdict, f"in another image of this pointing, {notes.iloc[0]}"
    return None


def check_attitudes(
    images: pd.DataFrame, peaks: pd.DataFrame, bursters: pd.DataFrame, known: pd.DataFrame, settings: Counterparts
) -> pd.DataFrame:
    """Say for each on-time image whether Swift's attitude can be trusted.

    Parameters
    ----------
    images, peaks
        The tables `BAT_IMAGES` and `BAT_PEAKS`.
    bursters, known
        The magnetars and listed binaries, and all known sources, each with `name`, `ra` and `dec`.
    settings
        Which peaks are real, and how far they may lie from a source.

    Returns
    -------
    pandas.DataFrame
        The images with `attitude_check` and `attitude_note`, which are null where nothing tests the attitude.
    """
    is_real = (peaks["snr"] >= settings.astrometry_snr) | (peaks["psource"] > settings.min_psource)
    real = peaks[peaks["on_time"] & is_real].sort_values("snr", ascending=False)
    real = _with_nearest(_with_nearest(real, bursters, "burster"), known, "source")
    own = {name: check for name, each in real.groupby("image_id") if (check := _of_one_image(each, settings))}
    columns = ["attitude_check", "attitude_note"]

    def with_checks(checks: dict[str, _Check]) -> pd.DataFrame:
        table = pd.DataFrame(list(checks.values()), list(checks), columns, dtype="str")
        return images.assign(**table.reindex(images["image_id"]).set_axis(images.index))

    judged, checks = with_checks(own).dropna(subset="attitude_check"), dict(own)
    for _, image in images[images["on_time"] & images["reason"].isna()].iterrows():
        if image["image_id"] not in own:
            is_flagged = pd.notna(image["attitude_flagged"]) and image["attitude_flagged"]
            if check := _FLAGGED if is_flagged else _of_same_pointing(image, judged, settings):
                checks[image["image_id"]] = check
    return with_checks(checks)
