"""The result of one trigger's localization (paper Sec. 2.3)."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from magnetrawl.sky import SkyMap


@dataclass(frozen=True)
class Localized:
    """A trigger's posterior of sky position and Band spectrum."""

    summary: dict[str, Any]
    """The trigger's row of the table `DAY_LOCALIZATIONS`."""
    samples: pd.DataFrame
    """The posterior samples, as rows of the table `SAMPLES`."""
    skymap: SkyMap
    """The posterior of the position, without GBM's systematic error."""
