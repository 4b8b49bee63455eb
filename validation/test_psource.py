import numpy as np
import pandas as pd
import pytest

from magnetrawl.bat import weigh_peaks
from magnetrawl.config import Counterparts, Systematics
from tests.support.bat import peak_population, psource_calibration
from tests.support.population import KNOWN
from tests.support.sampling import mean_and_tolerance


def weighed(seed, **changes):
    drawn = peak_population(np.random.default_rng(seed), 3000, alpha=1.74, **changes)
    return weigh_peaks(*drawn, KNOWN.magnetars, Counterparts(), Systematics()).query("psource > 0.1")


def test_psource_over_many_populations():
    runs = [weighed(seed) for seed in range(8)]
    alphas, table = [run["alpha"].iloc[0] for run in runs], psource_calibration(pd.concat(runs, ignore_index=True))
    print(f"\nalpha of 1.74: {min(alphas):.2f} to {max(alphas):.2f}\n{table.round(4)}")
    assert alphas == pytest.approx([1.74] * 8, rel=0.15)
    assert ((table["real"] - table["psource"]).abs() < 3 * table["error"]).all()


TOO_HIGH = pytest.mark.xfail(
    strict=True,
    raises=AssertionError,
    reason="Where counterparts die out toward the threshold, the fit expects too many faint ones: "
    "p_src is 0.164 for a real share of 0.117, and 0.381 for 0.316.",
)


@pytest.mark.parametrize("turns_over", [False, pytest.param(True, marks=TOO_HIGH)])
def test_psource_has_no_bias_beyond_the_scatter_of_its_fit(turns_over):
    """The peaks of one run share the error of its fit, which the binomial error leaves out."""
    runs = [weighed(seed, turns_over=turns_over) for seed in range(1000, 1020)]
    misses = [table["real"] - table["psource"] for table in map(psource_calibration, runs)]
    table = psource_calibration(pd.concat(runs, ignore_index=True)).assign(run_scatter=np.std(misses, axis=0, ddof=1))
    print(f"\nturns over: {turns_over}\n{table.round(4)}")
    miss, tolerance = mean_and_tolerance(misses, checks=len(table))
    assert (abs(miss) < tolerance).all()
