"""Draw thirteen years of triggers like the paper's without using the package, and run the source stages on them."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from magnetrawl.config import Association, Candidates, Clustering, Outbursts, Systematics
from magnetrawl.sky import directions_of, nearest, ra_dec_deg, random_directions, unit_vector
from magnetrawl.sources import KnownSources, Locator, associate, cluster, find_candidates, fit_systematics, with_anchors
from magnetrawl.tables import BAT_IMAGES, BAT_PEAKS, COUNTERPARTS, SELECTED
from magnetrawl.timing import utc_from_met
from tests.support.bat import scattered

KNOWN = KnownSources.read({})
PLACES = dict(zip(KNOWN.bursters["name"], directions_of(KNOWN.bursters), strict=True))
FIRST_DAY, DAYS = 4383, 4748
"""2013-01-01 in days of mission time, and thirteen years."""
ANCHORS = {"min_psource": 0.5, "match_radius_arcmin": 4}

# Source: first and last day of its activity, episodes, bursts.
ACTIVITY = {
    "SGR 1935+2154": (2650, 3620, 26, 850),
    "Swift J1555.2-5402": (3070, 3400, 25, 215),
    "1E 1841-045": (4240, 4370, 3, 60),
    "PSR J1119-6127": (1303, 1306, 1, 17),
    "4U 0142+61": (780, 1660, 2, 12),
    "CXOU J164710.2-455216": (1860, 1865, 1, 8),
    "1A 0535+262": (2875, 2900, 4, 180),
    "RX J0440.9+4431": (3680, 3710, 4, 170),
    "Swift J0243.6+6124": (1765, 1782, 4, 25),
    "V404 Cyg": (903, 908, 2, 15),
}


def _observed(source, true, days, rng, own_deg, shared_deg):
    error_deg = rng.uniform(1, 7, len(days))
    shifted = scattered(true, np.full(len(true), shared_deg), rng) * np.ones((len(days), 1))
    ra, dec = ra_dec_deg(scattered(shifted, np.hypot(error_deg, own_deg), rng))
    columns = {"met": (FIRST_DAY + days) * 86400, "ra_max": ra, "dec_max": dec, "area90_deg2": 14.47 * error_deg**2}
    return pd.DataFrame({"truth": source} | columns)


def anchored_subclusters(rng, count, size, *, own_deg, shared_deg):
    """Subclusters all over the sky, in which every burst is an anchor."""
    parts = []
    for number, place in enumerate(random_directions(rng, count)):
        ra, dec = map(float, ra_dec_deg(place))
        bursts = _observed(number, place[None], np.zeros(size), rng, own_deg, shared_deg)
        parts.append(bursts.assign(subcluster=number, anchor_ra=ra, anchor_dec=dec, origin="search"))
    return pd.concat(parts, ignore_index=True)


def hiding_place(rng, distance_deg=15):
    """A direction whose nearest known source is this far away."""
    directions = random_directions(rng, 20_000)
    return directions[np.argmin(abs(nearest(directions, directions_of(KNOWN.bursters))[1] - distance_deg))]


def population(rng, *, hidden=None, scale=1, own_deg=4.75, shared_deg=1.5):
    """About 3,700 triggers times `scale`. The two systematic errors make 5°. One magnetar burst in ten is an anchor."""
    parts = []
    for name, (first, last, episodes, bursts) in ACTIVITY.items():
        sizes = rng.multinomial(bursts * scale, rng.dirichlet(np.full(episodes, 0.6)))
        for start, size in zip(rng.uniform(first, last, episodes), sizes, strict=True):
            days = start + rng.exponential(0.4 + 0.25 * np.sqrt(size / scale), size)
            parts.append(_observed(name, PLACES[name][None], days, rng, own_deg, shared_deg))
    if hidden is not None:
        parts.append(
            _observed("hidden", hidden[None], rng.uniform(0, DAYS) + rng.uniform(0, 1, 8), rng, own_deg, shared_deg)
        )
    parts.append(
        _observed("noise", random_directions(rng, 2150 * scale), rng.uniform(0, DAYS, 2150 * scale), rng, 0, 0)
    )

    triggers = pd.concat(parts).sort_values("met", ignore_index=True)
    is_anchor = triggers["truth"].isin(KNOWN.magnetars["name"]) & (rng.uniform(size=len(triggers)) < 0.1)
    places = KNOWN.magnetars.set_index("name").reindex(triggers["truth"].where(is_anchor)).reset_index(drop=True)
    return triggers.assign(
        trigtime=triggers["met"].map(utc_from_met),
        classification="SGR3",
        pastro=np.where(triggers["truth"] == "noise", rng.uniform(0.5, 1, len(triggers)), 1),
        catalog_ra=places["ra"],
        catalog_dec=places["dec"],
        position_from=np.where(is_anchor, "Swift, BAT", None),
    )


def as_selected(table):
    """With every column of the selected bursts, and any others that the table has."""
    typed = SELECTED.completed(SELECTED.taken_from(table).assign(trigger_id=[f"t{k}" for k in range(len(table))]))
    return typed.join(table.drop(columns=SELECTED.names, errors="ignore").reset_index(drop=True))


def associated(bursts, *, counterparts=(), systematics=None, overrides=None, **settings):
    """Anchor and name clustered bursts. Returns them, their subclusters and the locator."""
    chosen, counterparts = Association(**settings), COUNTERPARTS.completed(counterparts)
    bursts = with_anchors(bursts, counterparts, KNOWN, chosen, **ANCHORS)
    locator = Locator(fit_systematics(bursts, systematics or Systematics())[0])
    named = associate(bursts, KNOWN, locator, chosen, window_days=1, outbursts=Outbursts(), overrides=overrides)
    return named.bursts, named.subclusters, locator


def candidates_of(bursts, subclusters, locator, **settings):
    chosen = Candidates(**settings)
    no_images = {"bat_peaks": BAT_PEAKS.to_frame([]), "bat_images": BAT_IMAGES.to_frame([])}
    return find_candidates(
        bursts, subclusters, KNOWN, locator, chosen, clustering=Clustering(), **no_images, match_radius_arcmin=4, seed=0
    )


class Run(NamedTuple):
    bursts: pd.DataFrame
    subclusters: pd.DataFrame
    systematics: Systematics
    candidates: pd.DataFrame

    @property
    def rightly_named(self):
        """Whether the name is the true one, for each burst that has a magnetar's name."""
        named = self.bursts[self.bursts["association"].isin(KNOWN.magnetars["name"])]
        return named["association"] == named["truth"]

    def false_alarm_at(self, direction):
        """Return the false-alarm probability of the best subcluster candidate within 10°, or 1 if there is none."""
        ours = self.candidates[self.candidates["channel"] == "subcluster"]
        return min(ours["false_alarm_probability"][nearest(directions_of(ours), direction[None])[1] < 10], default=1)


def run_sources(triggers, **candidate_settings):
    bursts, subclusters, locator = associated(cluster(as_selected(triggers), Clustering(), 5, seed=0).bursts)
    found = candidates_of(bursts, subclusters, locator, **candidate_settings)
    return Run(bursts, subclusters, locator.systematics, found.candidates)


def episode(start, ra, dec, count, *, hours=5, error_deg=4, **columns):
    """Bursts that all lie at one position, spread evenly in time."""
    trigtime = pd.Timestamp(start, tz="UTC").round("s") + pd.to_timedelta(np.linspace(0, hours, count), "h").round("ms")
    met = (trigtime - pd.Timestamp("2001", tz="UTC")).total_seconds()
    described = {"trigtime": trigtime, "met": met, "ra_max": ra, "dec_max": dec, "area90_deg2": 14.47 * error_deg**2}
    return pd.DataFrame(described | columns)


def anchored(bursts, source, rows=(0,)):
    ra, dec = ra_dec_deg(PLACES[source] if isinstance(source, str) else unit_vector(*source))
    bursts = bursts.reindex(columns=[*dict.fromkeys([*bursts, "catalog_ra", "catalog_dec", "position_from"])])
    bursts["position_from"] = bursts["position_from"].astype(object)
    bursts.loc[list(rows), ["catalog_ra", "catalog_dec", "position_from"]] = float(ra), float(dec), "Swift, XRT"
    return bursts


def joined(*episodes, numbered=True):
    """Each episode as one subcluster, unless it has its own numbers."""
    parts = (
        [part.assign(subcluster=part.get("subcluster", k)) for k, part in enumerate(episodes)] if numbered else episodes
    )
    return as_selected(pd.concat(parts).sort_values("met", ignore_index=True, kind="stable"))
