"""The tables of the Swift/BAT follow-up: count rates, images, their peaks and counterparts (paper Sec. 4.2 and 4.3).

A trigger is an excess of counts that the search found in GBM's data, and its counterpart is the peak in a BAT image
that belongs to it. On-time triggers and images come from the real, unshifted times, as opposed to the samples that
measure the noise. Swift's attitude is its orientation on the sky.
"""

import numpy as np
import pyarrow as pa

from magnetrawl.tables._schema import Table, column, names_of
from magnetrawl.tables.definitions._days import FLAG, INTEGER, REAL, REALS, TEXT, TRIGGER_ID, UTC_TIME

SHIFTED_SNR_EDGES = np.concatenate([np.arange(-5, 6, 0.25), np.geomspace(6, 100, 45)])
"""The bin edges, in σ, of the histogram in the column `shifted`."""

ATTITUDE_CONFIRMED, ATTITUDE_DISPLACED, ATTITUDE_FLAGGED = "confirmed", "displaced", "flagged"
"""The values of the column `attitude_check`."""
DOUBTFUL_ATTITUDES = (ATTITUDE_DISPLACED, ATTITUDE_FLAGGED)
"""The values of `attitude_check` for which a BAT position may be wrong by far more than its error."""

BAT_RATE_COLUMNS = (
    column(
        "bat_snr",
        REAL,
        "sigma",
        "SNR in the Swift/BAT count rates at the trigger's time (paper Eq. 5), corrected for background drift; null "
        "without BAT data.",
    ),
    column(
        "bat_binning",
        REAL,
        "s",
        "Width of the time bins of the Swift/BAT count rates from which `bat_snr` was measured.",
    ),
    column("bat_note", TEXT, "", "Reason why the trigger has no SNR in the Swift/BAT count rates (`bat_snr`)."),
)

BAT_RATES = Table(
    "bat_rates",
    "The excess in the Swift/BAT count rates, with one row per trigger of the unshifted (on-time) GBM data.",
    (
        TRIGGER_ID,
        *BAT_RATE_COLUMNS,
        column(
            "boxcar_s",
            REAL,
            "s",
            "Width of the boxcar (time interval) in which the BAT counts were summed, rounded to whole time bins.",
        ),
        column(
            "shifted",
            pa.list_(pa.int32()),
            "",
            "Histogram of the BAT SNR at times shifted away from the trigger, which gives the distribution of the "
            "noise.",
        ),
    ),
    optional=frozenset({"bat_snr", "bat_binning", "bat_note", "boxcar_s", "shifted"}),
)

_IMAGE = (
    column(
        "image_id", TEXT, "", "Identifier of the BAT image: the trigger's identifier, followed by a running number."
    ),
    TRIGGER_ID,
    column(
        "on_time",
        FLAG,
        "",
        "True for an image taken at the trigger's time, and false for a background image taken at an unrelated time.",
    ),
    column(
        "product",
        TEXT,
        "",
        "Kind of BAT data that was imaged: `events` (single photons) or `scaled_map` (counts per detector, "
        "accumulated on board).",
    ),
    column("exposure_s", REAL, "s", "Exposure of the BAT image, counting only good time."),
)

_ATTITUDE_CHECK = (
    column(
        "attitude_check",
        TEXT,
        "",
        "Result of checking Swift's attitude (orientation): `confirmed` by a known source in its expected place, "
        "`displaced` if the peaks suggest a shifted image, `flagged` if the attitude file's flags are bad, or "
        "null if untested. With `displaced` or `flagged`, positions may be wrong.",
    ),
    column(
        "attitude_note",
        TEXT,
        "",
        "Evidence, in words, for the result of the check of Swift's attitude (`attitude_check`).",
    ),
)

BAT_IMAGES = Table(
    "bat_images",
    "One row per Swift/BAT image that was made, or that was attempted and could not be made.",
    (
        *_IMAGE,
        column("file", TEXT, "", "Name of the BAT data file that was imaged."),
        column("imager", TEXT, "", "Imaging program: `native` (magnetrawl's own) or `heasoft`."),
        column("start_met", REAL, "s", "Start of the image's exposure, in Fermi's mission elapsed time."),
        column(
            "quaternion",
            REALS,
            "",
            "Swift's attitude for the image, as the quaternion (scalar last) that rotates spacecraft axes to J2000.",
        ),
        column(
            "n_peaks", INTEGER, "", "Number of peaks above the SNR threshold in the image; null if no image was made."
        ),
        column("reason", TEXT, "", "Reason why no image was made; null if there is an image."),
        column(
            "attitude_flagged",
            FLAG,
            "",
            "Whether the flags in Swift's attitude file indicate unreliable pointing; null if the file has no flags.",
        ),
        *_ATTITUDE_CHECK,
    ),
    optional=frozenset({"product", "exposure_s", "file", "imager", "start_met", "quaternion", "n_peaks", "reason"})
    | {"attitude_flagged", *names_of(_ATTITUDE_CHECK)},
)

DAY_PEAKS = Table(
    "bat_day_peaks",
    "One row per peak in the Swift/BAT images of one day.",
    (
        *_IMAGE,
        column(
            "ra",
            REAL,
            "deg",
            "Right ascension of the peak. A peak of a background image (one from an unrelated time) is projected onto "
            "the sky with Swift's attitude at the trigger.",
        ),
        column(
            "dec",
            REAL,
            "deg",
            "Declination of the peak. A peak of a background image (one from an unrelated time) is projected onto the "
            "sky with Swift's attitude at the trigger.",
        ),
        column(
            "snr",
            REAL,
            "sigma",
            "SNR of the peak: its fitted height divided by the local standard deviation of the image.",
        ),
        column(
            "partial_coding",
            REAL,
            "",
            "Partial coding at the peak: the detector area that sees this direction through the mask, relative to "
            "the on-axis area (HEASoft's PCODEFR).",
        ),
        column("off_axis_deg", REAL, "deg", "Angle between the peak and the direction in which Swift pointed."),
        column("error_radius_deg", REAL, "deg", "Radius of the 90% error circle of the peak's position."),
    ),
)

BAT_PEAKS = Table(
    "bat_peaks",
    "One row per peak in a Swift/BAT image, whether the image was taken at a trigger's time or belongs to the "
    "background sample.",
    (
        *DAY_PEAKS.columns,
        column("offset_deg", REAL, "deg", "Angle between the peak and the trigger's best GBM position."),
        column(
            "psource",
            REAL,
            "",
            "Probability that the peak is a real counterpart of the trigger and not noise (p_src, paper Eq. 6).",
        ),
        column(
            "ratio",
            REAL,
            "",
            "Density of peaks in the images at the triggers' times, divided by that in background images from "
            "unrelated times, at this peak's SNR and offset (R, paper Eq. 7).",
        ),
        column(
            "psource_model",
            TEXT,
            "",
            "Model that gave `psource`, the probability that the peak is real: `empirical` (measured from the run's "
            "images) or `analytic` (from GBM's position error, for a run with few images).",
        ),
        column(
            "alpha",
            REAL,
            "",
            "Factor that scales the number of noise peaks in background images to that in the images at the triggers' "
            "times (α in paper Eq. 6); null if `psource_model` is `analytic`.",
        ),
        column(
            "sky_prior",
            REAL,
            "",
            "Prior probability that a burst comes from the patch of sky around the peak (paper Eq. 10). It is "
            "highest at sources that burst repeatedly.",
        ),
        column(
            "passoc",
            REAL,
            "",
            "Probability that this peak, and not another in its image, is the trigger's source (p_assoc, paper Eq. "
            "8). Each peak is weighted by `sky_prior` and by its probability of being real (p_src).",
        ),
        column(
            "passoc_odds",
            REAL,
            "",
            "Probability that this peak, and not another in its image, is the trigger's source. Each peak is weighted "
            "by `sky_prior` and by its odds of being real, p_src/(1 − p_src). This separates bright peaks better than "
            "`passoc` does.",
        ),
    ),
    optional=frozenset({"ratio", "psource_model", "alpha", "sky_prior", "passoc_odds"}),
)

COUNTERPARTS = Table(
    "counterparts",
    "The most probable counterpart (peak in a BAT image) of each trigger, if it passes the cuts on its offset "
    "from the GBM position and on the image's exposure. There is no cut on its probability of being real, "
    "`psource`.",
    (
        *BAT_PEAKS.columns,
        column("trigtime", UTC_TIME, "", "Time of the GBM trigger, in UTC."),
        column(
            "magnetar",
            TEXT,
            "",
            "Name of the known magnetar that lies within the setting `counterparts.match_radius_arcmin` of the peak; "
            "null if there is none.",
        ),
        *_ATTITUDE_CHECK,
    ),
    optional=BAT_PEAKS.optional | names_of(_ATTITUDE_CHECK),
)

LOCALIZED_MAGNETARS = Table(
    "localized_magnetars",
    "One row per known magnetar at whose position a BAT image shows the counterpart of a trigger.",
    (
        column("magnetar", TEXT, "", "Name of the magnetar."),
        column(
            "n_localized",
            INTEGER,
            "",
            "Number of triggers with a BAT counterpart at the magnetar whose probability of being real (p_src) is "
            "above {counterparts.min_psource}.",
        ),
        column(
            "n_secure",
            INTEGER,
            "",
            "Number of triggers with a BAT counterpart at the magnetar whose probability of being real (p_src) is "
            "above {counterparts.secure_psource}.",
        ),
    ),
)
