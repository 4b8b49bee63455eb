"""The tables that the jobs of one day write, and the template bank that they share."""

from dataclasses import replace

import pyarrow as pa

from magnetrawl.tables._schema import Table, column, names_of

REAL, INTEGER, TEXT, FLAG = pa.float64(), pa.int64(), pa.string(), pa.bool_()
UTC_TIME = pa.timestamp("us", "UTC")
REALS = pa.list_(REAL)
FLUENCE_BAND = "{spectra.fluence_band_kev}"
"""For a description, which then states the run's band."""

TRIGGER_ID = column("trigger_id", TEXT, "", "UTC day and millisecond of that day, as YYYYMMDD-MMMMMMMM.")
DETECTOR = column("detector", TEXT, "", "n0 to nb, b0 or b1.")

BANK = Table(
    "bank",
    "One row per template. The first rows cover the space coarsely, and serve as the screening bank.",
    (
        column("alpha", REAL, "", "Low-energy Band index."),
        column("beta", REAL, "", "High-energy Band index."),
        column("epeak_kev", REAL, "keV", "Band peak energy."),
        column("direction", REALS, "", "Unit vector toward the source, spacecraft frame."),
        column("earth", REALS, "", "Unit vector toward the Earth that scatters its photons, spacecraft frame."),
        column("area_cm2", pa.list_(pa.float32()), "cm2", "Counts per unit photon fluence: 14 detectors × 48 bands."),
    ),
)

SLIDE = column("slide", INTEGER, "", "Number of the time slide; 0 on time.")

VETO_STATISTICS = (
    column("snr_without_best_detector", REAL, "sigma", "Lowest SNR with one detector left out."),
    column("glitch_advantage", REAL, "", "Twice the log Bayes factor of a copy of the background over a burst."),
    column("particle_advantage", REAL, "", "Twice the log Bayes factor of one spectrum in all NaI over a burst."),
    column("snr_without_shower", REAL, "sigma", "SNR without the 20 µs whose events weigh most."),
    column("snr_above_higher_side", REAL, "sigma", "SNR over the higher of the levels just before and just after."),
    column("peak_rate_hz", REAL, "count/s", "Highest rate in 10 ms, summed over the detectors."),
)
"""The columns that the vetoes cut on."""

BUSY_STATISTICS = (
    column("sun_above_limb_deg", REAL, "deg", "Height of the Sun above the Earth's limb."),
    column("glow_rate_hz", REAL, "count/s", "Most that a slow, one-sided glow adds to a NaI below 23 keV."),
    column("glow_hardness", REAL, "", "What it adds to that NaI in 23–110 keV, over that."),
    column("glow_advantage", REAL, "", "Twice the log Bayes factor of a soft spike of the glow over a burst."),
    column("ramp_end_s", REAL, "s", "Time until an end of the data within 300 s; negative if that is their start."),
    column("ramp_rise", REAL, "", "Share by which the background above 50 keV at that end exceeds its lowest."),
    column("ramp_advantage", REAL, "", "Twice the log Bayes factor of a copy of that rise over a burst."),
    column("excess_share", REAL, "", "Near such an end, the trigger's weighted counts over their background, less 1."),
    column("pulse_period_s", REAL, "s", "Strongest period within 300 s, in the light curve that its template sees."),
    column("pulse_power", REAL, "", "Power of that period's strongest harmonic, over the mean around it."),
    column("pulse_duty", REAL, "", "Share of the cycle in which the folded pulse is above half its height."),
    column("pulse_steadiness", REAL, "", "Weakest over strongest pulsation in thirds of the time before or after."),
    column("snr_above_pulse", REAL, "sigma", "Height above the same phase of nearby cycles, over their scatter."),
    column("pulse_advantage", REAL, "", "Twice the log Bayes factor of a copy of the pulsed counts over a burst."),
)
"""The columns from which busy periods are recognized. Each is null where the data cannot give it."""

DETECTION = (
    TRIGGER_ID,
    column("trigtime", UTC_TIME, "", "Centre of the boxcar, UTC."),
    column("met", REAL, "s", "Centre of the boxcar, Fermi mission elapsed time."),
    column("duration", REAL, "s", "Width of the boxcar with the highest SNR."),
    column("search_binning", REAL, "s", "Time resolution at which that boxcar was searched."),
    column("snr", REAL, "sigma", "Drift-corrected matched-filter SNR, calibrated to a standard normal."),
    column("raw_snr", REAL, "", "The statistic of Eq. 1, before drift correction and calibration."),
    column("amplitude", REAL, "ph/(cm2 s)", "Photon flux in 10–1000 keV, estimated with the best template."),
    column("template", INTEGER, "", "Row of the best template in the bank."),
    column("n_detectors", INTEGER, "", "Detectors that had data and a background."),
    column("drift_deviation", REAL, "", "Local deviation of the statistic, by which it was divided."),
    *VETO_STATISTICS,
)

DIRECTED_SNR = column(
    "directed_snr", REAL, "sigma", "In a run on one source, the SNR with the best template toward that source."
)

SOURCE_STATISTICS = (
    DIRECTED_SNR,
    column("log_bayes_factor", REAL, "", "Of a burst of the source over noise. Times a rate in Hz, it gives the odds."),
    column("directed_only", FLAG, "", "Whether the blind search has no trigger here."),
    column("glow", TEXT, "", "`on` for a short burst on slowly varying emission, `part` for that emission itself."),
)
"""The columns of the search toward a source. They are null without one, and while it is behind the Earth."""

DETECTIONS = Table(
    "detections",
    "One row per trigger of the search, on-time or slid.",
    (
        *DETECTION,
        SLIDE,
        column("episode_start_met", REAL, "s", "Start of the unbroken emission that holds the trigger."),
        column("episode_stop_met", REAL, "s", "End of that emission."),
        column("quaternion", REALS, "", "Attitude, scalar last, from spacecraft axes to J2000."),
        column("position_km", REALS, "km", "Fermi's position, J2000."),
        *BUSY_STATISTICS,
        *SOURCE_STATISTICS,
    ),
    optional=names_of((*BUSY_STATISTICS, *SOURCE_STATISTICS)),
)

CUTOUTS = Table(
    "cutouts",
    "One row per trigger and detector, and one row group per trigger: the events around it.",
    (
        TRIGGER_ID,
        DETECTOR,
        column("met", REAL, "s", "The trigger's time, from which the others count."),
        column("time_us", pa.list_(pa.int32()), "us", "Arrival times of the events nearest to the trigger."),
        column("channel", pa.list_(pa.uint8()), "", "Energy channels."),
        column("live_starts_s", REALS, "s", "Starts of the good times."),
        column("live_stops_s", REALS, "s", "Ends of the good times."),
        column("edges_kev", REALS, "keV", "The 129 channel edges."),
        column("background_hz", REALS, "count/s", "Background in each channel at the trigger."),
        column("dead_time_s", REAL, "s", "Dead time per event."),
        column("overflow_dead_time_s", REAL, "s", "Dead time per event in the overflow channel."),
        column("bin_edges_s", REALS, "s", "Edges of the time bins in which all other events are counted."),
        column("counts", pa.list_(pa.int32()), "count", "Those events: every bin of channel 0, then of 1, and so on."),
    ),
    optional=frozenset({"bin_edges_s", "counts"}),
    format_version=2,
)

_POSTERIOR_PARAMETERS = {
    "ra": ("deg", "right ascension"),
    "dec": ("deg", "declination"),
    "band_epeak": ("keV", "Band peak energy"),
    "band_alpha": ("", "low-energy Band index"),
    "band_beta": ("", "high-energy Band index"),
}
_POSTERIOR_SUMMARIES = {
    "median": "Posterior median of the {}.",
    "err_plus": "From the median to the 84th percentile of the {}.",
    "err_minus": "From the 16th percentile to the median of the {}.",
    "max": "The {} at the maximum of the likelihood.",
}

LOCALIZATION = (
    column("pe_duration", REAL, "s", "Refined duration: the boxcar that maximizes the likelihood of the best fit."),
    *(
        column(f"{parameter}_{summary}", REAL, unit, text.format(meaning))
        for parameter, (unit, meaning) in _POSTERIOR_PARAMETERS.items()
        for summary, text in _POSTERIOR_SUMMARIES.items()
    ),
    column("area90_deg2", REAL, "deg2", "Area of the 90% credible region, statistical error only."),
    column("earth_bayes_factor", REAL, "", "Mean posterior density on the Earth's disk over that elsewhere."),
    column("sun_bayes_factor", REAL, "", "Posterior density at the Sun over the mean elsewhere."),
    column("effective_samples", REAL, "", "Smallest bulk effective sample size among the parameters."),
    column("r_hat", REAL, "", "Largest rank-normalized split R-hat among the parameters."),
    column("converged", FLAG, "", "Whether both met the settings."),
)

LOCALIZATIONS = Table("localizations", "One row per trigger of the search.", (TRIGGER_ID, *LOCALIZATION))

COUNT_SPECTRUM = (
    column("spectrum_detectors", pa.list_(TEXT), "", "The NaI detectors that the burst lights most."),
    column("spectrum_edges_kev", REALS, "keV", "The mean edges of their channel groups."),
    column("spectrum_counts", REALS, "count", "Their summed counts in the fitted interval."),
    column("spectrum_background", REALS, "count", "The expected background."),
    column("spectrum_model", REALS, "count", "The counts that the best fit adds to it."),
)
"""The columns from which a burst's spectrum is drawn."""

DAY_LOCALIZATIONS = replace(
    LOCALIZATIONS, columns=(*LOCALIZATIONS.columns, *COUNT_SPECTRUM), optional=names_of(COUNT_SPECTRUM)
)

SAMPLES = Table(
    "samples",
    "One row per posterior sample of an on-time trigger, and one row group per trigger.",
    (
        TRIGGER_ID,
        column("chain", pa.int16(), "", "Markov chain."),
        column("draw", pa.int16(), "", "Place in the thinned chain."),
        *(column(name, pa.float32(), unit, f"The {text}.") for name, (unit, text) in _POSTERIOR_PARAMETERS.items()),
        column("log_likelihood", pa.float32(), "", "Log likelihood relative to a perfect fit."),
    ),
)
