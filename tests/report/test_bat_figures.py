import numpy as np
import pandas as pd
import pytest

from magnetrawl.config import Systematics
from magnetrawl.report.figures._bat_figures import bat_candidates


def test_a_candidate_is_drawn_with_gbms_total_error_first():
    burst = {"trigtime": pd.Timestamp("2020-04-30"), "met": 6.1e8, "ra": 150.5, "dec": -55.0, "snr": 20, "psource": 1}
    burst |= {"partial_coding": 1, "quaternion": [0, 0, 0, 1.0], "earth_ra": np.nan}
    burst |= {"ra_max": 150.5, "dec_max": -55.0, "area90_deg2": 14.47 * 3**2}
    figure = bat_candidates(pd.DataFrame([burst]), [None], 5, Systematics(core_deg=4, core_share=1, shared_deg=3))
    axes = figure.axes[0]
    labels = [label for label in axes.get_legend_handles_labels()[1] if "90%" in label]
    assert labels == ["GBM, 90%, total error", "GBM, 90%, from the table"]
    contours = [each for each in axes.collections if hasattr(each, "levels")][-2:]
    radii_deg = [np.hypot(*each.get_paths()[0].vertices.T).mean() for each in contours]
    assert radii_deg == pytest.approx(2.146 * np.array([np.sqrt(3**2 + 4**2 + 3**2), 3]), rel=0.05)
