"""Sources that could pass for others: a magnetar beside the Sun, and a binary beside a magnetar."""

import pytest

from magnetrawl.sources import bursts_per_magnetar
from tests.support.population import KNOWN, anchored, associated, episode, joined

AT_1806 = (272.16, -20.41)
SUN_ON_DECEMBER_24, SUN_ON_MARCH_21 = (272.4, -23.4), (0.4, 0.2)


def decisions(table):
    return set(zip(table["association"], table["assigned_by"], strict=True))


@pytest.mark.parametrize("subcluster", [0, -1])
@pytest.mark.parametrize("place", [AT_1806, SUN_ON_DECEMBER_24])
def test_the_sun_takes_no_bursts_that_a_magnetar_explains_too(place, subcluster):
    bursts = associated(joined(episode("2021-12-24", *place, 5, subcluster=subcluster)))[0]
    assert decisions(bursts) == {("unassociated", "ambiguous")}
    assert bursts["reason"].str.contains("the Sun and SGR 180").all()
    assert bursts["busy"].isna().all()


@pytest.mark.parametrize("subcluster", [0, -1])
def test_spikes_far_from_magnetars_are_the_suns(subcluster):
    bursts = associated(joined(episode("2021-03-21", *SUN_ON_MARCH_21, 5, subcluster=subcluster)))[0]
    assert decisions(bursts) == {("Non magnetar", "sun")}


def test_a_magnetar_behind_the_earth_is_no_rival_of_the_sun():
    earth = {"earth_ra": 272.0, "earth_dec": 45.0, "earth_radius_deg": 68.2}
    spike = episode("2021-12-24", 280.0, -30.0, 1, subcluster=-1)
    assert decisions(associated(joined(spike))[0]) == {("unassociated", "ambiguous")}
    reason = associated(joined(spike.assign(**earth)))[0]["reason"].item()
    assert reason.endswith("SGR J1745-2900")


def test_a_name_by_position_must_suit_the_other_subclusters_of_its_time_and_position():
    once = anchored(episode("2016-01-01", 293.7, 21.9, 1, subcluster=-1), "SGR 1935+2154")

    def named(*others, dec=21.9):
        subclusters = associated(joined(episode("2020-01-01", 293.7, dec, 9), *others, once))[1]
        return subclusters.loc[0, ["assigned_by", "reason"]].tolist()

    assert named(episode("2020-01-10", 293.7, 21.9, 9))[0] == "position"
    assert named(episode("2020-03-10", 293.7, 21.9, 100, hours=300))[0] == "position"
    assert "is likely an X-ray binary" in named(episode("2020-01-10", 293.7, 21.9, 100, hours=300))[1]
    assert "may be SGR 1900+14" in named(episode("2020-01-10", 290.5, 15.5, 5))[1]
    aside = [episode(f"2020-01-{day}", 299.9, 21.0, 9) for day in (10, 15, 20, 25)]
    assert "together lie too far" in named(*aside)[1]


def test_a_listed_binary_is_said_to_be_one():
    bursts, subclusters, _ = associated(
        joined(anchored(episode("2020-01-01", 118.9, -29.6, 3), "SGR 0755-2933"), episode("2021-06-01", *AT_1806, 3))
    )
    counts = bursts_per_magnetar(bursts, KNOWN.magnetars)
    for table, column in ((bursts, "association"), (subclusters, "association"), (counts, "magnetar")):
        is_said = table["source_caveat"].str.contains("Be X-ray binary", na=False)
        assert is_said.any()
        assert list(is_said) == list(table[column] == "SGR 0755-2933")
