"""Check Swift's attitude with the sources in its images. A wrong attitude makes a known source look like a new one.

The attitude is the spacecraft's orientation. An on-time image is made at a GBM trigger's time, and a background image
at an unrelated time. p_src (`psource`) is the probability that an image peak is a real source and not noise. The
bursters are the known magnetars and X-ray binaries.
"""

import numpy as np
import pandas as pd

from magnetrawl.config import Counterparts
from magnetrawl.sky import directions_of, nearest
from magnetrawl.tables import ATTITUDE_CONFIRMED, ATTITUDE_DISPLACED, ATTITUDE_FLAGGED

_Check = tuple[str, str]
"""The values of `attitude_check` and `attitude_note`."""
_FLAGGED = ATTITUDE_FLAGGED, "the attitude file says that Swift was off its target, not settled or in safehold"


def _with_nearest(peaks: pd.DataFrame, sources: pd.DataFrame, column: str) -> pd.DataFrame:
    """Add the name of the source nearest to each peak as `column`, and its distance as `column` + `_arcmin`."""
    rows, distance_deg = nearest(directions_of(peaks), directions_of(sources))
    names = sources["name"].reset_index(drop=True).reindex(rows).to_numpy()
    return peaks.assign(**{column: names, f"{column}_arcmin": 60 * distance_deg})


def _check_image(peaks: pd.DataFrame, settings: Counterparts) -> _Check | None:
    """Check the attitude with one image's real peaks, sorted by decreasing SNR. Return None if they do not test it."""
    # `error_radius_deg` is the 90% error of a peak's position.
    match_radius_arcmin = settings.match_radius_arcmin + 60 * peaks["error_radius_deg"]
    # The list of hard X-ray sources also contains magnetars under other names, so the bursters are matched first.
    for column in ("burster", "source"):
        if len(matched := peaks[peaks[f"{column}_arcmin"] <= match_radius_arcmin]):
            name, arcmin = matched[[column, f"{column}_arcmin"]].iloc[0]
            return ATTITUDE_CONFIRMED, f"{name} is imaged within {arcmin:.1f} arcmin of its place"
    # A peak that is near a burster but matches no source is probably that burster, shifted by a wrong attitude.
    if len(beside := peaks[peaks["burster_arcmin"] <= 60 * settings.max_attitude_error_deg]):
        name, arcmin = beside[["burster", "burster_arcmin"]].iloc[0]
        return ATTITUDE_DISPLACED, f"a source is imaged {arcmin:.0f} arcmin from {name}"
    # One bright peak may be the burst. A second must be a steady source, and all steady sources that bright are known.
    if np.sum(peaks["snr"] >= settings.astrometry_snr) > 1:
        name, arcmin = peaks[["source", "source_arcmin"]].iloc[peaks["source_arcmin"].argmin()]
        return (
            ATTITUDE_DISPLACED,
            f"no bright peak is at a known source; the closest is {arcmin:.0f} arcmin from {name}",
        )
    return None


def _check_from_same_pointing(image: pd.Series, checked: pd.DataFrame, settings: Counterparts) -> _Check | None:
    """Return the result of another image with about the same time and attitude. A confirmation takes precedence."""
    near = checked[(checked["start_met"] - image["start_met"]).abs() <= settings.same_pointing_s]
    if near.empty:
        return None
    # The angle between two attitudes is twice the arccosine of their quaternions' dot product.
    cosine = np.abs(np.stack(near["quaternion"]) @ image["quaternion"]).clip(max=1)
    near = near[2 * 60 * np.degrees(np.arccos(cosine)) <= settings.match_radius_arcmin]
    for outcome in (ATTITUDE_CONFIRMED, ATTITUDE_DISPLACED):
        if len(notes := near["attitude_note"][near["attitude_check"] == outcome]):
            return outcome, f"in another image of this pointing, {notes.iloc[0]}"
    return None


def check_attitudes(
    images: pd.DataFrame, peaks: pd.DataFrame, bursters: pd.DataFrame, known: pd.DataFrame, settings: Counterparts
) -> pd.DataFrame:
    """Decide for each on-time image whether Swift's attitude can be trusted.

    Parameters
    ----------
    images
        The table `BAT_IMAGES`.
    peaks
        The table `BAT_PEAKS`.
    bursters
        The magnetars and listed X-ray binaries, with `name`, `ra` and `dec` (degrees).
    known
        All known sources, with the same columns.
    settings
        The criteria for a real peak, and how far it may lie from a source.

    Returns
    -------
    pandas.DataFrame
        The images with `attitude_check` and `attitude_note`, which are null if nothing tests the attitude.
    """
    is_real = (peaks["snr"] >= settings.astrometry_snr) | (peaks["psource"] > settings.min_psource)
    real = peaks[peaks["on_time"] & is_real].sort_values("snr", ascending=False)
    real = _with_nearest(_with_nearest(real, bursters, "burster"), known, "source")
    own = {name: check for name, of_image in real.groupby("image_id") if (check := _check_image(of_image, settings))}
    columns = ["attitude_check", "attitude_note"]

    def with_checks(checks: dict[str, _Check]) -> pd.DataFrame:
        table = pd.DataFrame(list(checks.values()), list(checks), columns, dtype="str")
        return images.assign(**table.reindex(images["image_id"]).set_axis(images.index))

    checked, checks = with_checks(own).dropna(subset="attitude_check"), dict(own)
    # `reason` says why an image could not be made. An image that its own peaks do not test is judged by the flags in
    # Swift's attitude file, or else by another image of the same pointing.
    for _, image in images[images["on_time"] & images["reason"].isna()].iterrows():
        if image["image_id"] not in own:
            is_flagged = pd.notna(image["attitude_flagged"]) and image["attitude_flagged"]
            if check := _FLAGGED if is_flagged else _check_from_same_pointing(image, checked, settings):
                checks[image["image_id"]] = check
    return with_checks(checks)
