"""Overruling single bursts, and what a run says of each line."""

import pandas as pd
import pytest
from hypothesis import given, settings, strategies as st

from magnetrawl import InputError
from magnetrawl.report.summary._override_lines import override_lines
from magnetrawl.sources import read_overrides
from magnetrawl.sources.association._overrides import apply_overrides
from magnetrawl.timing import met_from_utc, trigger_id_at
from tests.support.population import KNOWN

SGR = "SGR 1935+2154"
NOON = "2020-04-27 12:00"
DECISION = {"association": SGR, "assigned_by": "anchor", "reason": "as found"}


def triggers_at(seconds, start=NOON):
    zero = pd.Timestamp(start, tz="UTC")
    met = [met_from_utc(zero) + each for each in seconds]
    columns = {"trigger_id": map(trigger_id_at, met), "met": met, "trigtime": zero + pd.to_timedelta(seconds, "s")}
    return pd.DataFrame(columns | {"ra_max": 293.0, "dec_max": 22.0, "subcluster": 0} | DECISION)


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("overrides") / "mine.csv"

    def from_text(text):
        path.write_text(text)
        return read_overrides(path, KNOWN.magnetars)

    return from_text


def applied(overrides, bursts, triggers=None):
    """The row indices of the renamed bursts, the subcluster's name, and the closing lines."""
    subclusters = pd.DataFrame([{"subcluster": 0, "ra": 293.0, "dec": 22.0} | DECISION])
    table = apply_overrides(bursts, subclusters, overrides, bursts if triggers is None else triggers, 0.05)
    renamed = bursts.index[bursts["assigned_by"] == "override"].tolist()
    return renamed, subclusters["association"].item(), list(override_lines(table))


def by_id(*trigger_ids):
    return "trigger_id,association\n" + "".join(f"{each},unassociated\n" for each in trigger_ids)


def test_a_trigger_id_matches_one_burst_of_a_subcluster(read):
    bursts = triggers_at([0, 0.02, 10, 20])
    overrides = read(by_id("20200427-43200020", "20200427-43220000"))
    said = ["Overrides: 2 lines set the source of 2 bursts.", "  Lines 2–3 each matched 1 burst."]
    assert applied(overrides, bursts) == ([1, 3], SGR, said)
    assert bursts["association"].tolist() == [SGR, "unassociated"] * 2


def test_a_time_and_a_position_beside_a_trigger_id_do_not_widen_it(read):
    overrides = read("trigger_id,start,ra_deg,dec_deg,association\n20200427-43210000,2020-04-27,293,22,unassociated")
    assert applied(overrides, triggers_at([0, 10, 20]))[:2] == ([1], SGR)


@settings(max_examples=25)
@given(st.lists(st.integers(-49, 49), min_size=3, max_size=3), st.sampled_from([NOON, "2020-04-28", "2017-01-01"]))
def test_a_line_follows_its_burst_through_a_new_search_even_across_midnight(read, shifts_ms, start):
    overrides = read(by_id(triggers_at([0], start)["trigger_id"].item()))
    seconds = [each + shift / 1000 for each, shift in zip((-0.15, 0, 0.15), shifts_ms, strict=True)]
    renamed, _, said = applied(overrides, triggers_at(seconds, start))
    assert renamed == [1]
    assert (f", {abs(shifts_ms[1])} ms " in said[1]) == bool(shifts_ms[1])


@pytest.mark.parametrize(
    ("bursts_s", "others_s", "cause"),
    [
        ([0.06], [], "no trigger lies within 50 ms of its trigger_id"),
        ([-0.02, 0.03], [], "could mean 20200427-43199980 or 20200427-43200030"),
        ([0.02], [0], "the trigger 20200427-43200000 is outside the selection"),
        ([0.03], [0.002], "the trigger 20200427-43200002 is outside the selection"),
        ([], [9], "no trigger lies within"),
    ],
)
def test_a_line_that_matches_nothing_is_reported(read, caplog, bursts_s, others_s, cause):
    everything = triggers_at(bursts_s + others_s)
    renamed, _, said = applied(read(by_id("20200427-43200000")), everything[: len(bursts_s)].copy(), everything)
    assert renamed == []
    assert said[0] == "Overrides: 1 line set the source of 0 bursts. 1 line matched nothing."
    assert cause in said[1]
    assert cause in caplog.text


def test_the_line_of_a_vanished_burst_leaves_its_neighbours_line_alone(read):
    bursts = triggers_at([0.03])
    said = applied(read(f"{by_id('20200427-43200030')}20200427-43200000,Non magnetar\n"), bursts)[2]
    assert bursts["association"].item() == "unassociated"
    assert said[1].startswith("  Line 3 matched nothing: ")


def test_both_kinds_of_line_in_one_file(read):
    overrides = read(
        "trigger_id,association,reason,start,end,ra_deg,dec_deg\n"
        ",SGR 1900+14,,2020-04-27 11:59:59,2020-04-27 12:00:01,293,22\n"
        "20200427-43210000,Non magnetar,a particle event\n"
    )
    bursts = triggers_at([0, 10, 20])
    _, subcluster, said = applied(overrides, bursts)
    assert [subcluster, *bursts["association"]] == ["SGR 1900+14", "SGR 1900+14", "Non magnetar", "SGR 1900+14"]
    assert bursts.at[1, "reason"] == "line 3 of the overrides: a particle event"
    assert said[1].startswith(
        "  Line 2 matched 3 bursts and 1 subcluster (later lines overrule 1 of the bursts): it renames whole"
    )
    assert "with 2 outside its times" in said[1]
    assert said[2] == "  Line 3 matched 1 burst."


def test_a_file_without_lines_changes_and_says_nothing(read):
    assert applied(read(by_id()), triggers_at([0])) == ([], SGR, [])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (by_id("bn200427768"), "line 2: trigger_id is 'bn200427768': should be a day and its millisecond"),
        (by_id("20200427-4320000"), "should be a day and its millisecond"),
        (by_id("20200427-93200000"), "should be a day and its millisecond"),
        (by_id("20202704-43200000"), "should begin with a date"),
        (by_id("20200427-43200000", ""), "line 3: has neither a trigger_id nor a start"),
        ("trigger_id,association\n20200427-43200000,\n", "line 2: association is empty"),
        ("triger_id,association\n20200427-43200000,unassociated\n", "should it be trigger_id"),
    ],
)
def test_mistakes_in_the_file_are_named(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)
