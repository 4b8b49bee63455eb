"""The defaults of a config, the messages for its mistakes, and the reference page of settings."""

from datetime import date

import pytest
import yaml

from magnetrawl import InputError
from magnetrawl.config import commented_config, parse_config, settings_page
from tests.support.workflow import ROOT

MINIMAL = {"results": "out", "days": ["2020-04-27"], "gbm": {"archive": "simulated"}, "bat": {"archive": "none"}}


def test_default_thresholds():
    config = parse_config(MINIMAL)
    assert dict(config.selection) == {"max_epeak_kev": 60, "max_duration_s": 1, "min_pastro": 0.5, "pastro": "activity"}
    clustering = config.clustering
    assert (clustering.time_window_days, clustering.min_bursts, clustering.min_pair_probability) == (1, 3, 0.75)
    assert config.search.threshold_sigma == 6.3


def test_default_durations_are_the_authors(real_data):
    rows = (real_data / "catalogs/perera_et_al_2026_gbm_grb_catalog.csv").read_text().splitlines()[1:]
    assert set(parse_config(MINIMAL).search.durations_s) == {float(row.split(",")[1]) for row in rows}


@pytest.mark.parametrize(
    "days",
    [{"start": date(2020, 2, 28), "end": "2020-03-01"}, ["2020-03-01", date(2020, 2, 29), "2020-02-28", "2020-03-01"]],
)
def test_days_can_be_a_range_or_a_list(days):
    assert parse_config(MINIMAL | {"days": days}).days == (date(2020, 2, 28), date(2020, 2, 29), date(2020, 3, 1))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"selection": {"max_epeak": 50}}, r"selection\.max_epeak .*selection\.max_epeak_kev"),
        ({"clusterin": {}}, r"clusterin .*nearest valid one is clustering"),
        ({"min_bursts": 3}, r"nearest valid one is clustering\.min_bursts"),
        ({"days": {"start": "2020-01-01", "ende": "2020-01-02"}}, r"days\.ende .*days\.end"),
        ({"simulation": {"magnetars": [{"name": "a", "ra": 1, "dec_deg": 1}]}}, r"magnetars\.ra_deg"),
        ({"selection": {"min_pastro": 1.5}}, r"selection\.min_pastro is 1\.5: .*less than or equal to 1"),
        ({"selection": {"max_duration_s": float("nan")}}, r"selection\.max_duration_s"),
        ({"selection": {"max_duration_s": True}}, r"selection\.max_duration_s is True: should be a number"),
        ({"method": "papers"}, r"method is papers: .*nearest is paper"),
        ({"method": ["paper"]}, r"method is \['paper'\]"),
        ({"method": "paper", "selection": 3}, r"selection is 3: should contain keys"),
        ({"method": "paper", "bank": {"sise": 3}}, r"bank\.sise .*bank\.size"),
        ({"selection": 3}, r"selection is 3: should contain keys"),
        ({"bat": {"archive": "none", "imager": "heasfot"}}, r"bat\.imager .*nearest is heasoft"),
        ({"days": {"start": "2020-01-02", "end": "2020-01-01"}}, r"days .*on or after start"),
        ({"days": ["27/04/2020"]}, r"days is 27/04/2020: .*YYYY-MM-DD"),
        ({"days": ["1999-01-01"]}, r"days .*launched"),
        ({"days": []}, r"days .*at least 1"),
        ({"search": {"durations_s": [0.1, 0.01]}}, r"search\.durations_s .*increasing"),
        ({"bank": {"alpha": [-1.9, 0], "beta": [-1.5, 0]}}, r"bank .*beta should start below alpha"),
        ({"bat": {"archive": "no/such/folder"}}, r"bat\.archive is no/such/folder: should be an existing folder"),
        ({"bat": {"archive": "simulated"}, "gbm": {"archive": "."}}, r"bat\.archive is simulated: that needs"),
        ({"triggers": "absent.csv"}, r"triggers is absent\.csv: should be an existing file"),
        ({"association": {"consistent_level": 0.999}}, r"association .*excluded_level"),
        ({"gbm": {}}, r"gbm\.archive is required"),
        ({"gbm": {"archive": "no/such/folder"}}, r"gbm\.archive is no/such/folder: should be an existing folder"),
        ({"gbm": {"archive": "simulated", "response_database": "none.h5"}}, r"gbm\.response_database"),
    ],
)
def test_mistakes_name_the_key(change, message):
    with pytest.raises(InputError, match=message) as caught:
        parse_config(MINIMAL | change)
    assert "\n" not in str(caught.value)


def test_the_demo_changes_no_scientific_setting():
    assert set(yaml.safe_load((ROOT / "config/config.yaml").read_text())) == {*MINIMAL, "simulation"}


def test_settings_page_is_current():
    assert (ROOT / "docs/settings.md").read_text() == settings_page(), "run `make reference-pages`"


def test_a_description_of_several_lines_stays_in_one_row_of_the_settings_page():
    rows = [line for line in settings_page().splitlines() if line.startswith("|")]
    assert [row for row in rows if not row.endswith("|")] == []


def test_the_starting_config_is_the_demo_with_plain_comments():
    demo = (ROOT / "config/config.yaml").read_text()
    text = "\n".join(commented_config(demo))
    assert yaml.safe_load(text) == yaml.safe_load(demo)
    assert "](" not in text
    assert "(docs/method/search.md#vetoes)" in text
