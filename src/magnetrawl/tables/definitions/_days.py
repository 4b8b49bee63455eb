"""The template bank, and the tables that the search writes for each day (paper Sec. 2).

This module also defines the column types and the groups of columns that the other tables reuse. A template is the
pattern of counts expected from one direction and spectrum, a boxcar is a time interval in which counts are summed, and
a trigger is a boxcar whose SNR reached the threshold. The blind search covers the whole sky, whereas a run on one
source also searches toward the source that the config names. A cut-out is the data stored around a trigger.
"""

import pyarrow as pa

from magnetrawl.tables._schema import Table, column, names_of

REAL, INTEGER, TEXT, FLAG = pa.float64(), pa.int64(), pa.string(), pa.bool_()
UTC_TIME = pa.timestamp("us", "UTC")
REALS = pa.list_(REAL)
FLUENCE_BAND = "{spectra.fluence_band_kev}"
"""A placeholder in a description, which is replaced by the energy band of the run's fluences."""

TRIGGER_ID = column(
    "trigger_id",
    TEXT,
    "",
    "Identifier of the trigger: its UTC day and the millisecond of that day, as YYYYMMDD-MMMMMMMM.",
)
DETECTOR = column("detector", TEXT, "", "Name of the GBM detector: n0 to nb (NaI), or b0 or b1 (BGO).")

BANK = Table(
    "bank",
    "One row per template of the search, that is, per combination of a spectrum and a direction. The first "
    "rows cover all combinations coarsely, and are used alone in the search's first, screening pass.",
    (
        column("alpha", REAL, "", "Low-energy photon index of the template's Band spectrum."),
        column("beta", REAL, "", "High-energy photon index of the template's Band spectrum."),
        column("epeak_kev", REAL, "keV", "Peak energy of the template's Band spectrum."),
        column("direction", REALS, "", "Unit vector toward the template's source, in the spacecraft frame."),
        column(
            "earth",
            REALS,
            "",
            "Unit vector toward the Earth, whose atmosphere scatters the source's photons, in the spacecraft frame.",
        ),
        column(
            "area_cm2",
            pa.list_(pa.float32()),
            "cm2",
            "Expected counts per unit photon fluence, in each of 14 detectors × 48 energy bands.",
        ),
    ),
)

SLIDE = column(
    "slide",
    INTEGER,
    "",
    "Number of the time slide (a search with the detectors shifted in time, which measures the noise) that gave the "
    "trigger; 0 for the unshifted, on-time data.",
)

VETO_STATISTICS = (
    column(
        "snr_without_best_detector",
        REAL,
        "sigma",
        "Lowest SNR that the trigger keeps when any one detector is left out. A low value indicates a spike in a "
        "single detector.",
    ),
    column(
        "glitch_advantage",
        REAL,
        "",
        "Twice the log Bayes factor in favour of a timing glitch (a scaled copy of the background) over a burst.",
    ),
    column(
        "particle_advantage",
        REAL,
        "",
        "Twice the log Bayes factor in favour of charged particles (the same spectrum in every NaI detector) over a "
        "burst.",
    ),
    column(
        "snr_without_shower",
        REAL,
        "sigma",
        "SNR that the trigger keeps without its most significant interval of 20 µs, which exposes a cosmic-ray "
        "shower as a low value.",
    ),
    column(
        "snr_above_higher_side",
        REAL,
        "sigma",
        "SNR of the trigger above the count rate just before it or just after it, whichever rate is higher. A low "
        "value indicates a step in the background.",
    ),
    column(
        "peak_rate_hz",
        REAL,
        "count/s",
        "Highest count rate of the trigger's emission in bins of 10 ms, summed over the detectors.",
    ),
)
"""The columns on which the vetoes cut."""

BUSY_STATISTICS = (
    column(
        "sun_above_limb_deg",
        REAL,
        "deg",
        "Angle of the Sun above the Earth's limb at the trigger's time; negative if the Sun was hidden.",
    ),
    column(
        "glow_rate_hz",
        REAL,
        "count/s",
        "Count rate below 23 keV that slowly varying emission, such as a solar flare, adds to the NaI detector that "
        "it illuminates most. A rise common to all detectors is subtracted.",
    ),
    column(
        "glow_hardness",
        REAL,
        "",
        "Hardness ratio of the slowly varying emission around the trigger, in the NaI detector that it illuminates "
        "most: the rate in 23–110 keV divided by the rate below 23 keV.",
    ),
    column(
        "glow_advantage",
        REAL,
        "",
        "Twice the log Bayes factor in favour of a soft spike of slowly varying emission, as in a solar flare, over "
        "a burst.",
    ),
    column(
        "ramp_end_s",
        REAL,
        "s",
        "Time from the trigger to a start (negative) or an end (positive) of the data within 300 s, where Fermi may "
        "have left or entered the South Atlantic Anomaly.",
    ),
    column(
        "ramp_rise",
        REAL,
        "",
        "Fraction by which the background above 50 keV at the nearby start or end of the data (`ramp_end_s`) exceeds "
        "its lowest value around the trigger.",
    ),
    column(
        "ramp_advantage",
        REAL,
        "",
        "Twice the log Bayes factor in favour of a flicker of the background rise near the South Atlantic Anomaly "
        "over a burst.",
    ),
    column(
        "excess_share",
        REAL,
        "",
        "Excess of the trigger's counts, weighted by its template, as a fraction of their background. Given only "
        "near a start or an end of the data, as at the South Atlantic Anomaly.",
    ),
    column(
        "pulse_period_s",
        REAL,
        "s",
        "Strongest period in the light curve within 300 s of the trigger, with the counts weighted by the trigger's "
        "template.",
    ),
    column(
        "pulse_power",
        REAL,
        "",
        "Fourier power of the strongest harmonic of `pulse_period_s`, divided by the mean noise power at "
        "neighbouring frequencies.",
    ),
    column(
        "pulse_duty",
        REAL,
        "",
        "Fraction of the cycle in which the light curve, folded at `pulse_period_s`, is above half its height.",
    ),
    column(
        "pulse_steadiness",
        REAL,
        "",
        "Ratio of the weakest to the strongest pulsed amplitude among three equal parts of the data before the "
        "trigger, or of the data after it if that ratio is higher. A steady pulsar gives a value near 1.",
    ),
    column(
        "snr_above_pulse",
        REAL,
        "sigma",
        "Excess of the trigger above the same pulse phase in the neighbouring cycles of `pulse_period_s`, in units "
        "of the scatter of those cycles.",
    ),
    column(
        "pulse_advantage",
        REAL,
        "",
        "Twice the log Bayes factor in favour of a pulsar's pulse (a scaled copy of the pulsed counts) over a burst.",
    ),
)
"""The columns from which periods of high activity are recognized. Each is null where it cannot be measured."""

DETECTION = (
    TRIGGER_ID,
    column(
        "trigtime",
        UTC_TIME,
        "",
        "Time of the trigger in UTC: the centre of the boxcar (interval of summed counts) with the highest SNR.",
    ),
    column("met", REAL, "s", "Time of the trigger (`trigtime`) in Fermi's mission elapsed time."),
    column(
        "duration",
        REAL,
        "s",
        "Width of the boxcar (interval of summed counts) in which the search found the highest SNR.",
    ),
    column("search_binning", REAL, "s", "Width of the time bins in which the search found the trigger."),
    column(
        "snr",
        REAL,
        "sigma",
        "Matched-filter signal-to-noise ratio (SNR) of the trigger, corrected for background drift and calibrated to "
        "Gaussian standard deviations.",
    ),
    column(
        "raw_snr",
        REAL,
        "",
        "Matched-filter statistic of the trigger (paper Eq. 1): its SNR before the correction for background "
        "drift and the calibration to Gaussian standard deviations.",
    ),
    column(
        "amplitude",
        REAL,
        "ph/(cm2 s)",
        "Photon flux in 10–1000 keV, averaged over the trigger's `duration` and estimated with the search's best "
        "template (assumed spectrum and direction).",
    ),
    column(
        "template",
        INTEGER,
        "",
        "Row number, in the template bank, of the template (assumed spectrum and direction) that matches the "
        "trigger best.",
    ),
    column(
        "n_detectors",
        INTEGER,
        "",
        "Number of GBM detectors that had data and a background estimate at the trigger's time.",
    ),
    column(
        "drift_deviation",
        REAL,
        "",
        "Standard deviation of the matched-filter statistic in the background around the trigger. The statistic "
        "is divided by this value to correct for background drift.",
    ),
    *VETO_STATISTICS,
)

DIRECTED_SNR = column(
    "directed_snr",
    REAL,
    "sigma",
    "SNR for a burst from the direction of the source named in the config's key `source`. Null if the config "
    "names no source.",
)

SOURCE_STATISTICS = (
    DIRECTED_SNR,
    column(
        "log_bayes_factor",
        REAL,
        "",
        "Natural logarithm of the Bayes factor for a burst of the config's `source` over noise. The factor is "
        "integrated over the burst's time, so it is in seconds, and the factor times the source's burst rate in "
        "Hz gives the odds of a burst.",
    ),
    column(
        "directed_only",
        FLAG,
        "",
        "Whether only the search toward the config's `source` made this detection, so that the blind (whole-sky) "
        "search has no trigger for it.",
    ),
    column(
        "glow",
        TEXT,
        "",
        "Relation to slowly varying emission from the config's `source`: `on` for a short burst on top of such "
        "emission, `part` for a part of the emission itself, and null otherwise.",
    ),
)
"""The columns of the search toward one source. They are null without a source, and while the Earth hides it."""

DETECTIONS = Table(
    "detections",
    "One row per trigger that the search found on this day, in the on-time data or in a time slide.",
    (
        *DETECTION,
        SLIDE,
        column(
            "episode_start_met",
            REAL,
            "s",
            "Start of the interval of continuous emission that contains the trigger, in Fermi's mission elapsed time.",
        ),
        column(
            "episode_stop_met",
            REAL,
            "s",
            "End of the interval of continuous emission that contains the trigger, in Fermi's mission elapsed time.",
        ),
        column(
            "quaternion",
            REALS,
            "",
            "Fermi's attitude at the trigger, as the quaternion (scalar last) that rotates spacecraft axes to J2000.",
        ),
        column(
            "position_km", REALS, "km", "Fermi's geocentric position at the trigger, in J2000 Cartesian coordinates."
        ),
        *BUSY_STATISTICS,
        *SOURCE_STATISTICS,
    ),
    optional=names_of((*BUSY_STATISTICS, *SOURCE_STATISTICS)),
)

CUTOUTS = Table(
    "cutouts",
    "The events (photons) stored around each trigger, with one row per trigger and detector, and one Parquet row "
    "group per trigger.",
    (
        TRIGGER_ID,
        DETECTOR,
        column(
            "met",
            REAL,
            "s",
            "Time of the trigger in Fermi's mission elapsed time. The other times in the row are relative to this one.",
        ),
        column(
            "time_us", pa.list_(pa.int32()), "us", "Arrival time of each event near the trigger, relative to `met`."
        ),
        column("channel", pa.list_(pa.uint8()), "", "Energy channel of each event in `time_us`."),
        column("live_starts_s", REALS, "s", "Start of each good time interval of the detector, relative to `met`."),
        column("live_stops_s", REALS, "s", "End of each good time interval of the detector, relative to `met`."),
        column("edges_kev", REALS, "keV", "The 129 edges of the detector's energy channels."),
        column(
            "background_hz", REALS, "count/s", "Background count rate in each energy channel at the trigger's time."
        ),
        column("dead_time_s", REAL, "s", "Dead time that follows each event."),
        column(
            "overflow_dead_time_s",
            REAL,
            "s",
            "Dead time that follows each event in the overflow (highest) energy channel.",
        ),
        column(
            "bin_edges_s",
            REALS,
            "s",
            "Edges, relative to `met`, of the time bins that count the events which are not listed in `time_us`.",
        ),
        column(
            "counts",
            pa.list_(pa.int32()),
            "count",
            "Counts of the events that are not listed in `time_us`: all time bins of channel 0, then all time bins "
            "of channel 1, and so on.",
        ),
    ),
    optional=frozenset({"bin_edges_s", "counts"}),
    format_version=2,
)
