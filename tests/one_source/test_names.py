import numpy as np
import pandas as pd
import pytest

from magnetrawl import InputError
from magnetrawl.config import NamedSource, SourceProbability, parse_config, parse_settings
from magnetrawl.sources import read_magnetars, resolve_source, with_source
from magnetrawl.sources.association._one_source import name_source_bursts

MAGNETARS = read_magnetars()


def resolved(source):
    return resolve_source(parse_settings({"source": source}).source, MAGNETARS)


@pytest.mark.parametrize("text", ["SGR 1935+2154", "sgr1935", "SGR J1935+2154", " 1935+2154 "])
def test_a_known_magnetar_needs_only_its_name(text):
    assert resolved(text) == NamedSource(name="SGR 1935+2154", ra_deg=293.7333, dec_deg=21.8967)


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("SGR 1935+2145", r"the nearest name is SGR 1935\+2154.*ra_deg"),
        ("SGR 1", "could be"),
        ({"name": "Mine", "ra_deg": 10}, "both ra_deg and dec_deg"),
        ({"name": "Mine", "ra_deg": 10, "dec_deg": 95}, "source.dec_deg is 95"),
        ({"name": "Mine", "ra": 10, "dec": 5}, "unknown key source.ra"),
        ({"name": "Unassociated", "ra_deg": 10, "dec_deg": 5}, "bursts without a source"),
    ],
)
def test_a_bad_source_is_refused_by_name(source, message):
    with pytest.raises(InputError, match=message):
        resolved(source)


def test_a_table_of_triggers_has_no_photons_to_search(tmp_path):
    (table := tmp_path / "triggers.csv").touch()
    with pytest.raises(InputError, match="source needs a search"):
        parse_config({"results": "out", "triggers": str(table), "bat": {"archive": "none"}, "source": "SGR 1935"})


def test_a_position_adds_a_source_or_moves_a_listed_one():
    added = with_source(MAGNETARS, resolved({"name": "Mine", "ra_deg": 10, "dec_deg": 5}))
    assert added.iloc[-1].tolist() == ["Mine", 10, 5]
    moved = with_source(MAGNETARS, resolved({"name": "sgr 1935+2154", "ra_deg": 10, "dec_deg": 5}))
    assert moved.set_index("name").loc["SGR 1935+2154"].tolist() == [10, 5]
    assert len(moved) == len(MAGNETARS) == len(added) - 1


def named(source, probabilities, association="unassociated", assigned_by="ambiguous", anchored=()):
    """The first four bursts make a subcluster at the source."""
    source, times = resolved(source), pd.date_range("2020-04-27", periods=len(probabilities), freq="h", tz="UTC")
    in_it = np.arange(len(times)) < 4
    bursts = pd.DataFrame(
        {"trigtime": times, "source_probability": probabilities, "subcluster": np.where(in_it, 0, -1)}
    )
    bursts = bursts.assign(association=np.where(in_it, association, "unassociated"), assigned_by="none", reason="")
    bursts["anchor_ra"] = np.where(bursts.index.isin(anchored), 0, np.nan)
    row = {
        "subcluster": 0,
        "ra": source.ra_deg,
        "dec": source.dec_deg,
        "first_trigtime": times[0],
        "last_trigtime": times[3],
    }
    subclusters = pd.DataFrame([row | {"association": association, "assigned_by": assigned_by, "reason": ""}])
    name_source_bursts(bursts, subclusters, MAGNETARS, source, SourceProbability(), window_days=1)
    return bursts, subclusters.iloc[0]


def test_the_probability_decides_and_the_subcluster_follows():
    bursts, subcluster = named("SGR 1935", [0.9, 0.9, 0.9, 0.2, 0.6])
    assert (bursts["association"] == "SGR 1935+2154").tolist() == [True, True, True, False, True]
    assert (subcluster["association"], subcluster["assigned_by"]) == ("SGR 1935+2154", "source")
    assert "assumption" not in subcluster["reason"]


def test_an_unlikely_burst_loses_its_subclusters_name_unless_bat_localized_it():
    bursts, _ = named("SGR 1935", [0.9, 0.9, 0.2, 0.2], "SGR 1935+2154", "anchor", anchored=[3])
    assert (bursts["association"] == "SGR 1935+2154").tolist() == [True, True, False, True]


def test_among_other_magnetars_the_name_is_called_an_assumption():
    bursts, _ = named("SGR 1806", [0.9] * 4)
    assert bursts["reason"].str.contains(r"assumption.*SGR 1808.20 \(0\.\d°\)").all()


def test_a_neighbour_that_bat_saw_bursting_keeps_its_storm():
    bursts, subcluster = named("SGR 1806", [0.9] * 5, "Swift J1818.0-1607", "anchor")
    assert bursts["association"].tolist() == [*["Swift J1818.0-1607"] * 4, "unassociated"]
    assert "another source nearby" in bursts["reason"].iloc[-1]
    assert subcluster["association"] == "Swift J1818.0-1607"
