import numpy as np
import pandas as pd
import pytest
from hypothesis import given, strategies as st

from magnetrawl.config import Clustering, Selection
from magnetrawl.sky import normalized, ra_dec_deg, random_directions, unit_vector
from magnetrawl.sources import cluster, select_magnetar_like
from magnetrawl.sources.clustering._dbscan import dbscan
from magnetrawl.sources.clustering._pairs import EmpiricalModel, PairDensities, Pairs
from magnetrawl.tables import TRIGGERS
from tests.support import twin


def bursts_of(source, direction, days, rng, error_deg=4.0):
    ra, dec = ra_dec_deg(normalized(direction + rng.normal(0, np.radians(error_deg), (len(days), 3))))
    columns = {"met": np.asarray(days) * 86400, "ra_max": ra, "dec_max": dec, "area90_deg2": 14.5 * error_deg**2}
    return pd.DataFrame({"source": source} | columns)


def in_order(*tables):
    return pd.concat(tables).sort_values("met", ignore_index=True)


@pytest.fixture(scope="module")
def years():
    """Twenty sources with three episodes each, among isotropic noise."""
    rng = np.random.default_rng(0)
    episodes = [
        bursts_of(source, direction, start + rng.uniform(0, 2, 25), rng)
        for source, direction in enumerate(random_directions(rng, 20))
        for start in rng.uniform(0, 3000, 3)
    ]
    return in_order(*episodes, bursts_of(-1, random_directions(rng, 1000), rng.uniform(0, 3000, 1000), rng))


def test_a_large_sample_is_clustered_by_its_own_pair_probability(years):
    clustered = cluster(years, Clustering(pair_model="auto"), 5, seed=0).bursts
    members = clustered[clustered["subcluster"] >= 0]
    assert set(clustered["pair_model"]) == {"empirical"}
    assert (members["source"] >= 0).sum() > 0.97 * 1500
    assert (members["source"] == members.groupby("subcluster")["source"].transform(lambda s: s.mode()[0])).mean() > 0.98


def test_pair_probability_is_the_true_fraction_of_related_pairs(years):
    directions, source = (
        unit_vector(years["ra_max"].to_numpy(), years["dec_max"].to_numpy()),
        years["source"].to_numpy(),
    )
    pairs = Pairs.within(years["met"].to_numpy() / 86400, 3)
    probability = EmpiricalModel(PairDensities.of(pairs, directions, Clustering(), np.random.default_rng(0)))(
        pairs, pairs.cosine(directions), None
    )
    related = (source[pairs.first] == source[pairs.second]) & (source[pairs.first] >= 0)
    assert probability[related].mean() > 0.9
    assert probability[~related].mean() < 0.2


def test_a_few_days_with_two_sources_use_the_analytic_model():
    rng = np.random.default_rng(1)
    sources = [
        bursts_of(name, unit_vector(ra, 0), rng.uniform(0, 2, n), rng) for name, ra, n in (("a", 0, 60), ("b", 90, 5))
    ]
    isolated = bursts_of("isolated", unit_vector([0, 0, 200], [0, 0, 50]), [9, 9.1, 1], rng)
    clustered = cluster(in_order(*sources, isolated), Clustering(pair_model="auto"), 5, seed=0).bursts
    assert set(clustered["pair_model"]) == {"analytic"}
    labels = clustered.groupby("source")["subcluster"].agg(set)
    assert (labels["a"] | labels["b"], len(labels["a"]), labels["isolated"]) == ({0, 1}, 1, {-1})


@pytest.mark.parametrize("pair_model", ["auto", "empirical"])
@given(days=st.lists(st.integers(0, 200), max_size=25))
def test_episodes_are_dbscan_in_time(days, pair_model):
    days = np.sort(days) * 0.11
    bursts = bursts_of("a", unit_vector(0, 0), days, np.random.default_rng(0))
    clustered = cluster(bursts, Clustering(pair_model=pair_model), 5, seed=0).bursts
    expected = twin.dbscan(abs(days[:, None] - days) <= 1, 3)
    assert list(clustered["episode"]) == list(expected)
    assert (clustered["subcluster"][clustered["episode"] < 0] == -1).all()


def test_selection_applies_each_cut():
    good = {
        "band_epeak_median": 30,
        "pe_duration": 0.1,
        "classification": "GRB1",
        "pastro": 0.5,
        "duration": 0.1,
        "origin": "search",
    }
    changes = [{}, {"pastro": np.nan}, {"band_epeak_median": 60}, {"pe_duration": 1}, {"pastro": 0.49},
               {"classification": "SF4"}, {"classification": "TGF1"}, {"band_epeak_median": np.nan}]  # fmt: skip
    triggers = pd.DataFrame([good | change | {"met": number} for number, change in enumerate(changes)])
    assert list(select_magnetar_like(triggers, Selection())["met"]) == [0, 1]


def test_a_cut_on_a_missing_column_is_skipped_with_a_warning(caplog):
    triggers = TRIGGERS.completed([{"met": 1.0, "pastro": 0.9}, {"met": 0.0, "pastro": 0.1}])
    assert list(select_magnetar_like(triggers, Selection())["met"]) == [1]
    assert len([record for record in caplog.records if "skips that cut" in record.message]) == 3


@given(st.integers(0, 1000), st.integers(2, 5))
def test_dbscan_is_the_plain_algorithm(seed, min_bursts):
    points = np.random.default_rng(seed).uniform(0, 7, (60, 2))
    first, second = np.nonzero(np.triu(np.linalg.norm(points[:, None] - points, axis=-1) <= 1, 1))
    ours = dbscan(np.ones(60, int), Pairs(first, second, np.zeros(len(first))), min_bursts)
    theirs = twin.dbscan(np.linalg.norm(points[:, None] - points, axis=-1) <= 1, min_bursts)
    assert ((ours[:, None] == ours) == (theirs[:, None] == theirs)).all()
    assert ((ours < 0) == (theirs < 0)).all()


def test_threshold_scan_counts_the_subclusters(years):
    bursts, scan, _ = cluster(years, Clustering(), 5, seed=0)
    assert scan.set_index("min_pair_probability")["n_subclusters"][0.75] == bursts["subcluster"].max() + 1
    assert scan["n_bursts"].is_monotonic_decreasing
