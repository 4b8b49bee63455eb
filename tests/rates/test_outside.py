"""The triggers at an active magnetar that the selection leaves out."""

import pandas as pd
from hypothesis import given, strategies as st

from magnetrawl.config import Rates, Selection, Systematics
from magnetrawl.rates import outside_selection
from magnetrawl.report.summary._left_out import outside_lines
from magnetrawl.sources import select_magnetar_like
from magnetrawl.tables import BURSTS, TRIGGERS

MAGNETARS = pd.DataFrame({"name": ["active", "beside", "quiet"], "ra": [100.0, 106.0, 200.0], "dec": 0.0})
TYPICAL = {"met": 0.0, "ra_max": 101.0, "dec_max": 0.0, "area90_deg2": 20.0, "origin": "search", "duration": 0.1}
TYPICAL |= {"band_epeak_median": 30.0, "pe_duration": 0.1, "classification": "SGR3", "pastro": 1.0}
FAULTS = {"band_epeak_median": 80.0, "pe_duration": 1.2, "classification": "TGF4", "pastro": 0.2, "busy": "pulsar"}


def listed(changes, active=("active",)):
    triggers = TRIGGERS.completed([TYPICAL | {"trigger_id": name} | each for name, each in changes.items()])
    selected = [{"trigger_id": name} for name in select_magnetar_like(triggers, Selection())["trigger_id"]]
    bursts = BURSTS.completed(selected + [{"association": name, "met": 100.0} for name in active])
    settings = {"selection": Selection(), "systematics": Systematics(), "settings": Rates()}
    return outside_selection(triggers, bursts, MAGNETARS, **settings).set_index("trigger_id")


@given(st.lists(st.sets(st.sampled_from(list(FAULTS))), max_size=5))
def test_a_trigger_at_an_active_magnetar_is_selected_or_listed_with_its_cuts(faults):
    table = listed({str(k): {cut: FAULTS[cut] for cut in cuts} for k, cuts in enumerate(faults)})
    found = {int(name): set(text.split()) for name, text in table["failed_cuts"].items()}
    assert found == {k: cuts for k, cuts in enumerate(faults) if cuts}


def test_a_trigger_must_agree_in_position_and_time():
    hard = {"band_epeak_median": 80.0}
    changes = {
        "there": hard,
        "within the systematic error": hard | {"ra_max": 94.0},
        "nearer to another": hard | {"ra_max": 105.0},
        "at a quiet one": hard | {"ra_max": 200.0},
        "two days later": hard | {"met": 2 * 86400.0},
        "behind the Earth": hard | {"earth_ra": 40.0, "earth_dec": 0.0, "earth_radius_deg": 68.0},
        "without a position": hard | {"ra_max": None, "dec_max": None},
    }
    table = listed(changes, ("active", "beside"))
    expected = {"there": "active", "within the systematic error": "active", "nearer to another": "beside"}
    assert table["source"].to_dict() == expected
    total, first, second = outside_lines(table, "beside")
    assert total.startswith("3 triggers lie in the direction of an active magnetar")
    assert first.startswith('  2 near active (2 too hard). A run with "source: active"')
    assert "source_probability" in second
