"""The terms and the classes that the pages use, explained with the run's own settings."""

from magnetrawl.config import Classification, Exposure

_KINDS = {"SF": "a solar flare", "SGR": "a magnetar burst", "GRB": "a gamma-ray burst", "TGF": "a terrestrial flash"}


def completeness_text(bursts: Exposure) -> str:
    """Name the bursts that a completeness, and so a rate, is for."""
    return f"bremsstrahlung bursts with kT = {bursts.kt_kev:g} keV and a median duration of {bursts.duration_s:g} s"


def terms(band_text: str, bursts: Exposure) -> dict[str, str]:
    """Give each term's meaning. `band_text` is the band of the fluences."""
    return {
        "Trigger": "An excess of counts in Fermi/GBM that passed the search's threshold and its vetoes.",
        "Magnetar-like burst": (
            "A trigger that is soft and short enough, and likely enough to be real, for the catalog."
        ),
        "Event": (
            "Triggers from one place within minutes, such as the pulses of one transient. They count once as evidence."
        ),
        "Subcluster": "A group of bursts that are close in time and consistent with one position.",
        "Anchor": "A burst with an arcminute position from Swift, which can give its subcluster a name.",
        "Stack": "The mean sky map of the bursts that are in no subcluster. A faint repeater would make a peak in it.",
        "Source": (
            "A known magnetar's name; “unassociated” if none could be given; “Non magnetar” for the Sun or another "
            "known source."
        ),
        "False-alarm probability": (
            "The chance that a run without a new source has so good a candidate, by any of the three methods. It is "
            "not the chance that this candidate is no magnetar."
        ),
        "Exposure": (
            "The time that was searched while the Earth did not hide the position, less the time set aside for busy "
            "periods. With “≥” it lacks days for which it is not known."
        ),
        "50% complete at": (
            f"The fluence in {band_text} at which half of all bursts would reach the catalog, as the median over the "
            f"days. It assumes {completeness_text(bursts)}."
        ),
        "Rate": (
            f"Bursts per day of exposure above the stated fluence in {band_text}, corrected for those that were "
            f"missed. It assumes a power law of fluences, and {completeness_text(bursts)}."
        ),
        "Slope": "The index γ of the fluence distribution, N(>S) ∝ S^−γ, corrected for completeness.",
        "Episode": (
            "A range of whole UTC days in which a magnetar was active. A long enough time without a burst ends it."
        ),
        "Median wait": (
            "The Kaplan–Meier median of the time to the next detected burst. It allows for gaps, but not for missed "
            "bursts."
        ),
        "Busy period": (
            "A run of triggers with one cause. Those of a solar flare, a pulsar or a binary are kept out of the "
            "magnetars' counts. A storm is a magnetar's own, or may be."
        ),
        "SNR": "The signal-to-noise ratio of the search, over all detectors together.",
        "Boxcar": "The width of the time window in which the search found the highest SNR. It is no measured duration.",
        "p_astro": (
            "The probability that a trigger is no noise, from its class's excess over time-slid data. It does not "
            "say that the source is a magnetar."
        ),
        "p_bat": "The probability that Swift/BAT's count rates show the same burst.",
        "p_src": "The probability that a peak in the Swift/BAT image is the burst's counterpart.",
        "T90, T50": f"The times in which the central 90% and 50% of the fluence in {band_text} arrived.",
        "Fluence": f"The energy per area in {band_text}, in the best spectral model.",
        "Energy": (
            f"4πd² times the fluence in {band_text}, so for isotropic emission. Its error leaves out that of the "
            "distance."
        ),
        "Model": (
            "The spectral model with the lowest Bayesian information criterion (BIC). OTTB is optically thin thermal "
            "bremsstrahlung, BB a blackbody, BB+BB two, PL a power law, COMPT one with an exponential cut-off, and "
            "Band a smoothly broken one. kt is a temperature, epeak the peak of νFν, alpha and beta are photon "
            "indices, and frac_cool is the cooler blackbody's share of the energy flux."
        ),
        "Goodness": "The chance of so poor a fit, were the model and the detectors' response right.",
        "Directed SNR": "The SNR of the search toward the run's one source.",
        "Source probability": "The probability that a burst is real and comes from the run's one source.",
        "Like windows": (
            "Off-source windows: stretches of nearby data, as long as the one asked about, that measure the noise."
        ),
        "Ranking SNR": (
            "The SNR less a penalty for short boxcars, of which there are more. The false-alarm probability rests "
            "on it."
        ),
        "Status": (
            "“detected”: a burst. “upper_limit”: searched, with no burst. “occulted”: the Earth hid the position. "
            "“no_data”: nothing to search."
        ),
        "From the position": (
            "The probability that the burst came from the given position, with GBM's systematic error."
        ),
    }


def _class_cuts(cuts: Classification) -> dict[str, str]:
    """Give what sets each class apart. A trigger takes the first class that fits, so later ones are the remainder."""
    softest, soft, middle, hard, hardest = cuts.epeak_edges_kev
    below, above = f"below {softest:g} keV", f"above {hardest:g} keV"
    low, mid, high, top = (
        f"of {start:g}–{stop:g} keV"
        for start, stop in ((softest, soft), (soft, middle), (middle, hard), (hard, hardest))
    )
    sun, earth = "a position that fits the Sun", "a position that fits the Earth"
    near_sgr3 = f"within {cuts.sgr3_galactic_latitude_deg:g}° of the Galactic plane"
    near, far = (
        f"{word} {cuts.sgr4_galactic_latitude_deg:g}° of the Galactic plane" for word in ("within", "not within")
    )
    return {
        "SF1": f"{below}, and {sun}",
        "SF2": f"{below}, within {cuts.sf2_ecliptic_latitude_deg:g}° of the ecliptic",
        "SGR1": f"{below}, away from the Sun and the ecliptic",
        "SF3": f"{low}, and {sun}",
        "SGR2": f"{low}, within {cuts.sgr2_galactic_latitude_deg:g}° of the Galactic plane",
        "(GRB/SGR)1": f"{low}, far from the Galactic plane",
        "SGR3": f"{mid}, {near_sgr3}, shorter than {cuts.sgr3_duration_s:g} s",
        "(GRB/SGR)2": f"{mid}, {near_sgr3}, at least {cuts.sgr3_duration_s:g} s long",
        "SF4": f"{mid}, far from the Galactic plane, and {sun}",
        "GRB1": f"{mid}, far from the Galactic plane and the Sun",
        "(GRB/SGR)4": f"of {middle:g}–{cuts.limb_epeak_kev:g} keV, short, "
        f"within {cuts.limb_deg:g}° of the Earth's limb, where air may have hardened it",
        "GRB3": f"{high}, {near}, at least {cuts.grb3_duration_s:g} s long",
        "TGF1": f"{high}, {near}, short, and {earth}",
        "SGR4": f"of {middle:g}–{cuts.sgr4_epeak_kev:g} keV, {near}, shorter than {cuts.grb3_duration_s:g} s",
        "GRB2": f"of {cuts.sgr4_epeak_kev:g}–{hard:g} keV, {near}, shorter than {cuts.grb3_duration_s:g} s",
        "GRB5": f"{high}, {far}, at least {cuts.grb5_duration_s:g} s long",
        "TGF2": f"{high}, {far}, very short, and {earth}",
        "GRB4": f"{high}, {far}, shorter than {cuts.grb5_duration_s:g} s",
        "GRB6": f"{top}, at least {cuts.grb6_duration_s:g} s long",
        "TGF3": f"{top}, short, and {earth}",
        "(GRB/TGF)1": f"{top}, shorter than {cuts.grb6_duration_s:g} s",
        "(GRB/TGF)2": f"{above}, short, away from the Earth",
        "TGF4": f"{above}, short, and {earth}",
        "GRB7": f"{above}, shorter than {cuts.grb7_duration_s:g} s",
        "(GRB/SGR)3": f"{above}, at least {cuts.grb7_duration_s:g} s long",
    }


def _kinds_text(class_name: str) -> str:
    return " or ".join(words for kind, words in _KINDS.items() if kind in class_name)


def classes(cuts: Classification) -> dict[str, str]:
    """Give the meaning of each class of the decision tree."""
    return {name: f"Looks like {_kinds_text(name)}: a peak energy {text}." for name, text in _class_cuts(cuts).items()}
