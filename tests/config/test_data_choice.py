"""The keys that choose data from the on-board triggers."""

from datetime import date

import pytest

from magnetrawl import InputError
from magnetrawl.config import parse_config, parse_settings

SPAN = {"start": "2020-04-01", "end": "2020-04-30"}
NEAR = {"days": SPAN | {"near_triggers": 1}}
PLAIN = {"results": "out", "days": SPAN, "gbm": {"archive": "heasarc"}, "bat": {"archive": "none"}}


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({}, "unbiased"),
        (NEAR, "near_triggers"),
        ({"days": ["2020-04-27"], "near_triggers": 0}, "near_triggers"),
        (NEAR | {"gbm": {"archive": "heasarc", "data": "triggered"}}, "triggered"),
    ],
)
def test_later_stages_are_told_how_the_data_were_chosen(changes, expected):
    config = parse_config(PLAIN | changes)
    assert config.data_choice() == config.data_choice(date(2012, 11, 26)) == expected
    assert config.data_choice(date(2012, 11, 25)) == "triggered"
    assert (
        parse_settings({key: value for key, value in config.model_dump(mode="json").items() if value != []}) == config
    )


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (NEAR | {"gbm": {"archive": "."}}, "near_triggers needs GBM's trigger catalog"),
        ({"gbm": {"archive": ".", "data": "triggered"}}, "gbm.data: triggered needs GBM's trigger catalog"),
        ({"gbm": {"archive": "simulated", "data": "triggered"}}, "has no triggered files"),
        ({"gbm": {"archive": "heasarc", "data": "trigger"}}, "the nearest is triggered"),
        ({"days": SPAN | {"near_trigger": 1}}, "the nearest valid one is days.near_triggers"),
        ({"days": SPAN | {"near_triggers": True}}, "near_triggers is True: should be a number"),
        ({"days": SPAN | {"near_triggers": -1}}, "near_triggers is -1"),
        (NEAR | {"triggers": __file__}, "no table under triggers"),
    ],
)
def test_a_choice_that_cannot_be_made_is_explained(changes, message):
    with pytest.raises(InputError, match=message):
        parse_config(PLAIN | changes)
