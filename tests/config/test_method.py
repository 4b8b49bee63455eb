"""`method: paper`, and the marks that say where each default comes from."""

import re
from operator import attrgetter

import numpy as np
import pandas as pd
import pytest
import yaml

from magnetrawl.bat import add_peak_probabilities
from magnetrawl.catalog.window._window import CountCurve, accumulation_window
from magnetrawl.config import Bank, Config, commented_config, parse_config, parse_settings, settings_page
from magnetrawl.config._load import all_keys
from magnetrawl.config._origins import Authors, Differs, Paper, origin_of, with_preset
from magnetrawl.sources import cluster
from tests.support.bat import peak_population
from tests.support.population import KNOWN, as_selected, population
from tests.support.workflow import ROOT

DEFAULT, PAPER = parse_settings({}), parse_settings({"method": "paper"})

# Copied from the paper's text.
FROM_PAPER = {
    "bank.tuning": "general",
    "bank.size": 500,
    "localization.epeak_prior": "uniform",
    "classification.sgr2_galactic_latitude_deg": 30,
    "classification.sgr3_galactic_latitude_deg": 20,
    "classification.sgr3_duration_s": 0.85,
    "slides.count": 1,
    "selection.max_epeak_kev": 60,
    "selection.max_duration_s": 1,
    "selection.min_pastro": 0.5,
    "bat_imaging.min_pbat": 0.5,
    "bat_imaging.band_kev": (15, 350),
    "bat_imaging.min_snr": 4,
    "counterparts.alpha_snr": (4.25, 4.75),
    "counterparts.alpha_offset_deg": (45, 55),
    "counterparts.prior_snr": (10, 50),
    "counterparts.prior_offset_deg": (1, 10),
    "counterparts.psf_radius_arcmin": 6,
    "counterparts.max_offset_deg": 30,
    "counterparts.max_exposure_s": 10,
    "counterparts.match_radius_arcmin": 4,
    "counterparts.min_psource": 0.5,
    "counterparts.secure_psource": 0.9,
    "clustering.time_window_days": 1,
    "clustering.min_bursts": 3,
    "clustering.min_pair_probability": 0.75,
    "clustering.max_pair_days": 3,
    "clustering.max_pair_separation_deg": 60,
    "association.min_sgr3_pastro": 0.9,
    "candidates.stack_pastro": (0.5, 0.9, 1),
    "window.min_block_snr": 3,
    "window.min_long_block_snr": 3,
    "window.max_distance_durations": 2,
    "window.max_distance_s": 0.1,
    "window.padding_fraction": 0.25,
    "window.padding_bins": 5,
    "spectra.masked_nai_kev": None,
    "spectra.fluence_band_kev": (8, 200),
}
# These settings follow the paper only in part, and their marks of origin say how far.
QUALIFIED = {"bat.imager", "counterparts.model", "pastro.levels"}
# Copied from the authors' code.
FROM_AUTHORS_CODE = {
    "bank.alpha": (-1.5, 3),
    "bank.beta": (-5, -1.6),
    "bank.epeak_kev": (10, 3000),
    "search.threshold_sigma": 6.3,
    "search.background_window_s": (10, 100),
    "localization.alpha": (-2, 3),
    "localization.beta": (-7, 1),
    "localization.epeak_kev": (8, 5000),
    "vetoes.min_snr_without_best_detector": 4,
}


def marked(kind):
    return {key for key, field in all_keys() if isinstance(origin_of(field), kind)}


@pytest.mark.parametrize(("published", "kind"), [(FROM_PAPER, Paper), (FROM_AUTHORS_CODE, Authors)])
def test_marks_agree_with_the_published_values(published, kind):
    for key, value in published.items():
        assert attrgetter(key)(PAPER) == value, key
        assert key in marked(kind if attrgetter(key)(DEFAULT) == value else Differs), key


def test_nothing_else_is_credited_to_the_paper():
    assert marked(Paper) - set(FROM_PAPER) == QUALIFIED


def test_the_page_shows_exactly_what_the_method_changes():
    before, after = (pd.json_normalize(each.model_dump(mode="json")).iloc[0].to_dict() for each in (DEFAULT, PAPER))
    changed = {key: value for key, value in after.items() if value != before[key] and key != "method"}
    shown = {
        f"{section}.{name}": yaml.safe_load(value)
        for section, table in re.findall(r"(?s)## `(\S+)`(.*?)(?=\n## |\Z)", settings_page())
        for name, value in re.findall(r"(?m)^\| `(\w+)` .*\*\*Differs\*\*: `(.*?)`", table)
    }
    assert shown == changed
    assert (changed["selection.pastro"], changed["systematics.plain_product"]) == ("paper", True)
    assert changed["busy.causes"] == []
    manual = (ROOT / "docs/method/paper.md").read_text().split("## The paper's method")[1].split("\n## ")[0]
    assert [key for key in changed if f"`{key}`" not in manual] == []


@pytest.mark.parametrize("bank", [{"size": 850, "magnetars": {"alpha": [-1, 1]}}, Bank(size=850)])
def test_the_users_keys_take_precedence_and_the_rest_of_their_section_follows_the_paper(bank):
    config = parse_settings({"method": "paper", "bank": bank, "selection": {"min_pastro": 0.9}})
    assert (config.bank.size, config.bank.magnetar_share) == (850, 0)
    assert (config.selection.min_pastro, config.selection.pastro) == (0.9, "paper")


def test_a_preset_reaches_nested_sections_and_leaves_the_input_alone():
    given = {"outer": {"inner": {"own": 1}}}
    assert with_preset(given, {"outer": {"inner": {"own": 2, "other": 3}}}) == {
        "outer": {"inner": {"own": 1, "other": 3}}
    }
    assert given == {"outer": {"inner": {"own": 1}}}


@pytest.mark.parametrize("settings", [{}, {"method": "paper"}, {"method": "paper", "bank": {"size": 850}}])
def test_a_full_dump_gives_the_same_config(settings):
    config = parse_settings(settings | {"days": ["2020-04-27"]})
    assert Config.model_validate(config.model_dump(mode="json")) == config


def test_an_explicit_default_method_sets_the_same_keys_so_that_it_can_undo_the_papers():
    stated = parse_settings({"method": "default"})
    assert stated == DEFAULT
    assert stated.bank.model_fields_set == PAPER.bank.model_fields_set == {"size", "magnetar_share"}


def test_the_example_and_the_starting_config_offer_the_method():
    assert parse_config(yaml.safe_load((ROOT / "config/examples/paper.yaml").read_text())).bank == PAPER.bank
    text = "\n".join(commented_config((ROOT / "config/config.yaml").read_text()))
    assert parse_config(yaml.safe_load(text.replace("#method: default", "method: paper"))).bank == PAPER.bank


@pytest.mark.parametrize("count", [0, 1, 5, None])
def test_eq_13_is_used_on_any_sample_and_a_small_one_is_warned_of(count, caplog):
    triggers = as_selected(population(np.random.default_rng(0))[:count])
    bursts = cluster(triggers, PAPER.clustering, 5, seed=0).bursts
    assert list(bursts["pair_model"]) == ["empirical"] * len(triggers)
    assert ("may find no subcluster" in caplog.text) == (count in (1, 5))
    assert bursts["event"].is_unique


def test_a_few_bat_images_use_the_analytic_model():
    images = peak_population(np.random.default_rng(0), 3, alpha=1.74)
    peaks = add_peak_probabilities(*images, KNOWN.magnetars, PAPER.counterparts, PAPER.systematics)
    assert set(peaks["psource_model"]) == {"analytic"}
    assert peaks["psource"].between(0, 1).all()


def test_the_papers_window_leaves_out_a_later_pulse():
    counts = np.repeat([20, 320, 20, 320, 20], [200, 20, 20, 10, 250])
    curve = CountCurve(np.linspace(-2, 3, 501), counts, np.full(500, 20.0))
    assert accumulation_window(curve, 0.1, PAPER.window) == pytest.approx((-0.05, 0.25))
    assert accumulation_window(curve, 0.1, DEFAULT.window)[1] > 0.5
