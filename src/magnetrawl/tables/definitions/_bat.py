"""The tables of the Swift/BAT follow-up."""

import numpy as np
import pyarrow as pa

from magnetrawl.tables._schema import Table, column, names_of
from magnetrawl.tables.definitions._days import FLAG, INTEGER, REAL, REALS, TEXT, TRIGGER_ID, UTC_TIME

SHIFTED_SNR_EDGES = np.concatenate([np.arange(-5, 6, 0.25), np.geomspace(6, 100, 45)])
"""Of the histogram `shifted`, in σ."""

ATTITUDE_CONFIRMED, ATTITUDE_DISPLACED, ATTITUDE_FLAGGED = "confirmed", "displaced", "flagged"
"""The values of `attitude_check`."""
DOUBTFUL_ATTITUDES = (ATTITUDE_DISPLACED, ATTITUDE_FLAGGED)
"""Those with which a position may be wrong by far more than its error."""

BAT_RATE_COLUMNS = (
    column("bat_snr", REAL, "sigma", "Drift-corrected SNR in the Swift/BAT rates (Eq. 5); null without BAT data."),
    column("bat_binning", REAL, "s", "Time resolution of those rates."),
    column("bat_note", TEXT, "", "Why there is no `bat_snr`."),
)

BAT_RATES = Table(
    "bat_rates",
    "One row per on-time trigger.",
    (
        TRIGGER_ID,
        *BAT_RATE_COLUMNS,
        column("boxcar_s", REAL, "s", "Width of the boxcar, in whole bins."),
        column("shifted", pa.list_(pa.int32()), "", "Histogram of the SNR at shifted times."),
    ),
    optional=frozenset({"bat_snr", "bat_binning", "bat_note", "boxcar_s", "shifted"}),
)

_IMAGE = (
    column("image_id", TEXT, "", "The trigger's id and a running number."),
    TRIGGER_ID,
    column("on_time", FLAG, "", "False for the background sample."),
    column("product", TEXT, "", "`events` or `scaled_map`."),
    column("exposure_s", REAL, "s", "Good time in the image."),
)

_ATTITUDE_CHECK = (
    column(
        "attitude_check",
        TEXT,
        "",
        "`confirmed` by a known source; `displaced` or `flagged` if positions may be wrong; null if untested.",
    ),
    column("attitude_note", TEXT, "", "The evidence, in words."),
)

BAT_IMAGES = Table(
    "bat_images",
    "One row per image that was made or could not be made.",
    (
        *_IMAGE,
        column("file", TEXT, "", "Name of the BAT file."),
        column("imager", TEXT, "", "`native` or `heasoft`."),
        column("start_met", REAL, "s", "Start of the image, on Fermi's clock."),
        column("quaternion", REALS, "", "Swift's attitude, scalar last, from spacecraft axes to J2000."),
        column("n_peaks", INTEGER, "", "Peaks above the threshold; null if there is no image."),
        column("reason", TEXT, "", "Why there is no image."),
        column("attitude_flagged", FLAG, "", "Whether the attitude file's flags are bad; null if it has none."),
        *_ATTITUDE_CHECK,
    ),
    optional=frozenset({"product", "exposure_s", "file", "imager", "start_met", "quaternion", "n_peaks", "reason"})
    | {"attitude_flagged", *names_of(_ATTITUDE_CHECK)},
)

DAY_PEAKS = Table(
    "bat_day_peaks",
    "One row per peak of a BAT image.",
    (
        *_IMAGE,
        column("ra", REAL, "deg", "Right ascension. A background peak is placed through the trigger's attitude."),
        column("dec", REAL, "deg", "Declination."),
        column("snr", REAL, "sigma", "Fitted height over the local scatter of the image."),
        column("partial_coding", REAL, "", "Coded area relative to that on axis, as HEASoft's PCODEFR."),
        column("off_axis_deg", REAL, "deg", "Angle from Swift's pointing."),
        column("error_radius_deg", REAL, "deg", "Radius of the 90% error circle."),
    ),
)

BAT_PEAKS = Table(
    "bat_peaks",
    "One row per peak of a BAT image, on time or in the background sample.",
    (
        *DAY_PEAKS.columns,
        column("offset_deg", REAL, "deg", "Distance from the GBM position."),
        column("psource", REAL, "", "Probability that it is a real counterpart (Eq. 6)."),
        column("ratio", REAL, "", "On-time over background density, R (Eq. 7)."),
        column("psource_model", TEXT, "", "`empirical` or `analytic`."),
        column("alpha", REAL, "", "Scale of the background sample; null in the analytic model."),
        column("sky_prior", REAL, "", "Prior probability of its patch of sky (Eq. 10)."),
        column("passoc", REAL, "", "Probability that it is the counterpart, if its image holds one (Eq. 8)."),
        column("passoc_odds", REAL, "", "The same from the odds p_src/(1 − p_src), which tell bright peaks apart."),
    ),
    optional=frozenset({"ratio", "psource_model", "alpha", "sky_prior", "passoc_odds"}),
)

COUNTERPARTS = Table(
    "counterparts",
    "One row per trigger whose likeliest BAT peak passes the cuts on offset and exposure, whatever its p_src.",
    (
        *BAT_PEAKS.columns,
        column("trigtime", UTC_TIME, "", "Time of the trigger."),
        column("magnetar", TEXT, "", "The known magnetar within the match radius."),
        *_ATTITUDE_CHECK,
    ),
    optional=BAT_PEAKS.optional | names_of(_ATTITUDE_CHECK),
)

LOCALIZED_MAGNETARS = Table(
    "localized_magnetars",
    "One row per known magnetar that BAT images tie to a trigger.",
    (
        column("magnetar", TEXT, "", "Its name."),
        column("n_localized", INTEGER, "", "Triggers with p_src above {counterparts.min_psource}."),
        column("n_secure", INTEGER, "", "Those above {counterparts.secure_psource}."),
    ),
)
