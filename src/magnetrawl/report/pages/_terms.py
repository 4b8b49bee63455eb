"""Explain the terms and the trigger classes that appear in the report, using the values of the run's own settings."""

from magnetrawl.config import Classification, Exposure

_KINDS = {
    "SF": "a solar flare",
    "SGR": "a magnetar burst",
    "GRB": "a gamma-ray burst",
    "TGF": "a terrestrial gamma-ray flash",
}
"""The kind of transient for each abbreviation in a class's name. SGR stands for soft gamma repeater."""


def completeness_text(bursts: Exposure) -> str:
    """Describe the spectrum and duration of the bursts that are assumed in computing the completeness (the fraction of
    bursts detected), and therefore the burst rates.
    """
    return f"bremsstrahlung bursts with kT = {bursts.kt_kev:g} keV and a median duration of {bursts.duration_s:g} s"


def terms(band_text: str, bursts: Exposure) -> dict[str, str]:
    """Return the explanation of each term. `band_text` is the energy band of the fluences, and `bursts` is the config
    section with the assumed spectrum and duration of a burst.
    """
    return {
        "Trigger": "An excess of counts in Fermi/GBM that passed the search's threshold and its vetoes.",
        "Magnetar-like burst": (
            "A trigger that passed the selection for the catalog: it is soft, short and probably not noise."
        ),
        "Transient": (
            "One astrophysical flash. Triggers from the same direction within minutes of each other, such as several "
            "pulses of one flash, form one transient and count only once as evidence for a source."
        ),
        "Subcluster": "A group of bursts that are close in time and consistent with one position on the sky.",
        "Anchor": "A burst that Swift localized to arcminutes, which can identify the source of its subcluster.",
        "Stack": (
            "The mean sky map of the bursts that belong to no subcluster. A faint repeating source would appear as a "
            "peak in this map."
        ),
        "Source": (
            "The known magnetar with which a burst is associated. The label is “unassociated” if no source could be "
            "identified, and “Non magnetar” for the Sun or another known source that is not a magnetar."
        ),
        "False-alarm probability": (
            "The probability that a run without any new source would produce a candidate at least this significant, "
            "whether as a subcluster, a peak in the stack or a position in a BAT image. It is not the probability "
            "that this candidate is not a magnetar."
        ),
        "Exposure": (
            "The time that was searched while the position was not behind the Earth, minus the time excluded because "
            "of high-activity periods. “≥” means that the exposure of some days is unknown and is missing from the "
            "sum."
        ),
        "50%-completeness fluence": (
            f"The fluence in {band_text} at which half of the source's bursts would reach the catalog. The value is "
            f"the median over the days, and assumes {completeness_text(bursts)}."
        ),
        "Rate": (
            f"The number of bursts per day of exposure above the stated fluence in {band_text}, corrected for the "
            "bursts that the search missed. It assumes a power-law distribution of fluences, and "
            f"{completeness_text(bursts)}."
        ),
        "Slope": "The index γ of the cumulative distribution of fluences S, N(>S) ∝ S^−γ, corrected for completeness.",
        "Episode": (
            "A range of whole UTC days in which a magnetar was active. An episode ends when the magnetar goes long "
            "enough without a burst."
        ),
        "Median waiting time": (
            "The median time from one detected burst to the next. It is a Kaplan–Meier estimate, which allows for "
            "gaps in the exposure, but not for bursts that were too faint to detect."
        ),
        "High-activity period": (
            "A period in which one cause produces many triggers. The triggers of a solar flare, a pulsar, an X-ray "
            "binary or a background rise near the South Atlantic Anomaly (SAA) are not counted as magnetar bursts. "
            "The triggers of a burst storm are counted, because a storm comes, or may come, from a magnetar."
        ),
        "SNR": "The signal-to-noise ratio that the search measured, combining all detectors.",
        "Boxcar": (
            "The length of the time interval in which the search found the highest SNR. It is not a measurement of "
            "the burst's duration."
        ),
        "p_astro": (
            "The probability that a trigger is astrophysical and not noise. It comes from comparing the triggers of "
            "the same class with those in time-slid data, in which the detectors are shifted in time so that only "
            "noise remains. It does not tell whether the source is a magnetar."
        ),
        "p_bat": "The probability that Swift/BAT's count rates show the same burst.",
        "p_src": "The probability that a peak in the Swift/BAT image is the burst's counterpart.",
        "T90, T50": f"The durations in which the central 90% and 50% of the fluence in {band_text} arrived.",
        "Fluence": f"The energy received per unit area in {band_text}, according to the best spectral model.",
        "Energy": (
            f"The isotropic-equivalent energy in {band_text}, which is 4πd² times the fluence for a distance d. Its "
            "error does not include the uncertainty of the distance."
        ),
        "Model": (
            "The spectral model with the lowest Bayesian information criterion (BIC). OTTB is optically thin thermal "
            "bremsstrahlung, BB a blackbody, BB+BB the sum of two blackbodies, PL a power law, COMPT a power law "
            "with an exponential cut-off, and Band a smoothly broken power law. Among the parameters, kt is a "
            "temperature, epeak is the energy at which νFν peaks, alpha and beta are photon indices, and frac_cool "
            "is the fraction of the energy flux in the cooler blackbody."
        ),
        "Goodness": (
            "The goodness of fit as a p-value: the probability of a fit at least this poor if the spectral model and "
            "the detector response are correct."
        ),
        "Directed SNR": "The SNR in the directed search, which looks only toward the source named in the config.",
        "Source probability": "The probability that a burst is real and comes from the source named in the config.",
        "Off-source windows": (
            "Intervals of nearby data, each as long as the on-source window in which the burst is sought. They show "
            "what noise alone produces."
        ),
        "Ranking SNR": (
            "The SNR minus a penalty for short boxcars, which have more trials in a window. The false-alarm "
            "probability is computed from this statistic."
        ),
        "Status": (
            "“detected” means that a burst was found. “upper_limit” means that the data were searched and no burst "
            "was found. “occulted” means that the position was behind the Earth. “no_data” means that there were no "
            "data to search."
        ),
        "Position probability": (
            "The probability that the burst came from the position given for the follow-up, allowing for GBM's "
            "systematic error."
        ),
    }


def _class_cuts(cuts: Classification) -> dict[str, str]:
    """Describe the cuts that define each trigger class, starting with the range of its peak energy.

    A trigger gets the first class whose cuts it passes, so each class excludes the classes listed before it.
    """
    # Five edges divide the peak energy into six ranges, from `very_soft` to `extreme`. Each name is its range as text.
    edge1_kev, edge2_kev, edge3_kev, edge4_kev, edge5_kev = cuts.epeak_edges_kev
    very_soft, extreme = f"below {edge1_kev:g} keV", f"above {edge5_kev:g} keV"
    soft, medium, hard, very_hard = (
        f"of {start:g}–{stop:g} keV"
        for start, stop in (
            (edge1_kev, edge2_kev),
            (edge2_kev, edge3_kev),
            (edge3_kev, edge4_kev),
            (edge4_kev, edge5_kev),
        )
    )
    sun, earth = "a position consistent with the Sun", "a position consistent with the Earth"
    near_plane_sgr3 = f"within {cuts.sgr3_galactic_latitude_deg:g}° of the Galactic plane"
    near_plane, off_plane = (
        f"{word} {cuts.sgr4_galactic_latitude_deg:g}° of the Galactic plane" for word in ("within", "not within")
    )
    return {
        "SF1": f"{very_soft}, and {sun}",
        "SF2": f"{very_soft}, within {cuts.sf2_ecliptic_latitude_deg:g}° of the ecliptic",
        "SGR1": f"{very_soft}, away from the Sun and the ecliptic",
        "SF3": f"{soft}, and {sun}",
        "SGR2": f"{soft}, within {cuts.sgr2_galactic_latitude_deg:g}° of the Galactic plane",
        "(GRB/SGR)1": f"{soft}, far from the Galactic plane",
        "SGR3": f"{medium}, {near_plane_sgr3}, shorter than {cuts.sgr3_duration_s:g} s",
        "(GRB/SGR)2": f"{medium}, {near_plane_sgr3}, at least {cuts.sgr3_duration_s:g} s long",
        "SF4": f"{medium}, far from the Galactic plane, and {sun}",
        "GRB1": f"{medium}, far from the Galactic plane and the Sun",
        "(GRB/SGR)4": f"of {edge3_kev:g}–{cuts.limb_epeak_kev:g} keV, short, "
        f"within {cuts.limb_deg:g}° of the Earth's limb, where the atmosphere may have hardened the spectrum",
        "GRB3": f"{hard}, {near_plane}, at least {cuts.grb3_duration_s:g} s long",
        "TGF1": f"{hard}, {near_plane}, short, and {earth}",
        "SGR4": f"of {edge3_kev:g}–{cuts.sgr4_epeak_kev:g} keV, {near_plane}, shorter than {cuts.grb3_duration_s:g} s",
        "GRB2": f"of {cuts.sgr4_epeak_kev:g}–{edge4_kev:g} keV, {near_plane}, shorter than {cuts.grb3_duration_s:g} s",
        "GRB5": f"{hard}, {off_plane}, at least {cuts.grb5_duration_s:g} s long",
        "TGF2": f"{hard}, {off_plane}, very short, and {earth}",
        "GRB4": f"{hard}, {off_plane}, shorter than {cuts.grb5_duration_s:g} s",
        "GRB6": f"{very_hard}, at least {cuts.grb6_duration_s:g} s long",
        "TGF3": f"{very_hard}, short, and {earth}",
        "(GRB/TGF)1": f"{very_hard}, shorter than {cuts.grb6_duration_s:g} s",
        "(GRB/TGF)2": f"{extreme}, short, away from the Earth",
        "TGF4": f"{extreme}, short, and {earth}",
        "GRB7": f"{extreme}, shorter than {cuts.grb7_duration_s:g} s",
        "(GRB/SGR)3": f"{extreme}, at least {cuts.grb7_duration_s:g} s long",
    }


def _kinds_text(class_name: str) -> str:
    """Name the kinds of transient that are abbreviated in a class's name."""
    return " or ".join(words for kind, words in _KINDS.items() if kind in class_name)


def classes(cuts: Classification) -> dict[str, str]:
    """Return the explanation of each class of the decision tree that classifies triggers (paper Sec. 2.4)."""
    return {
        name: f"The trigger resembles {_kinds_text(name)}. The criteria are a peak energy {text}."
        for name, text in _class_cuts(cuts).items()
    }
