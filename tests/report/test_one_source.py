"""The closing lines, the pages and the records of a run on one source."""

import pandas as pd
import pytest

from magnetrawl.config import NamedSource
from magnetrawl.report.summary._one_source import OneSource
from magnetrawl.tables import BURSTS, SOURCE_ACTIVITY

MAGNETARS = pd.DataFrame({"magnetar": ["SGR 1806-20", "SGR 1808-20", "far"], "ra": [272.2, 272.0, 10], "dec": -20.5})


@pytest.mark.parametrize(
    ("probabilities", "exposure_s", "findings"),
    [
        (
            [1, 0.7, 0.6],
            [100, 50],
            "3 bursts in 150 s of exposure. Expected number of false bursts: 0.7. "
            "Bursts outside the paper's selection: 2.",
        ),
        ([], [100], "no burst in 100 s of exposure."),
        ([], [], "no exposure. The source was behind the Earth, or there were no usable data."),
    ],
)
def test_the_first_line(probabilities, exposure_s, findings):
    own = {"association": "SGR 1806-20", "assigned_by": "source"}
    bursts = [own | {"source_probability": each, "in_selection": each == 1} for each in probabilities]
    source = OneSource.of(
        NamedSource(name="1806-20"),
        10,
        bursts=BURSTS.completed([*bursts, {"association": "far", "source_probability": 0, "in_selection": True}]),
        magnetars=MAGNETARS,
        activity=SOURCE_ACTIVITY.completed([{"exposure_s": each} for each in exposure_s]),
        exposure=None,
    )
    assert source.findings == findings
    assert source.assumption == (
        "GBM cannot distinguish SGR 1806-20 from SGR 1808-20 (0.2°), so the source of these bursts is your assumption."
    )
