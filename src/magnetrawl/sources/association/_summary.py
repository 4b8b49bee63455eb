"""The counts that the paper reports (Sec. 4.5)."""

import pandas as pd

from magnetrawl.sources.clustering import UNCLUSTERED
from magnetrawl.sources.known import caveats_of
from magnetrawl.tables import NON_MAGNETAR, UNASSOCIATED


def bursts_per_magnetar(bursts: pd.DataFrame, magnetars: pd.DataFrame) -> pd.DataFrame:
    """The rows of the table `BURSTS_PER_MAGNETAR`."""
    counts = bursts["association"].value_counts().reindex(magnetars["name"], fill_value=0)
    caveats = caveats_of(magnetars[["name"]])
    return magnetars.rename(columns={"name": "magnetar"}).assign(n_bursts=counts.to_numpy(), source_caveat=caveats)


def burst_counts(bursts: pd.DataFrame, min_sgr3_pastro: float) -> pd.DataFrame:
    """The rows of the table `BURST_COUNTS`."""
    is_open = (bursts["association"] == UNASSOCIATED) & bursts["busy"].isna()
    is_clustered = bursts["subcluster"] != UNCLUSTERED
    is_sure_sgr3 = (bursts["classification"] == "SGR3") & (bursts["pastro"] > min_sgr3_pastro)
    of_magnetars = {
        "associated": ~bursts["association"].isin([UNASSOCIATED, NON_MAGNETAR]),
        "unassociated_clustered": is_open & is_clustered,
        "unclustered_sgr3": is_open & ~is_clustered & is_sure_sgr3,
    }
    counts = {name: chosen.sum() for name, chosen in of_magnetars.items()}
    others = {"non_magnetar": (bursts["association"] == NON_MAGNETAR).sum(), "selected": bursts["in_selection"].sum()}
    return pd.DataFrame(
        (counts | {"magnetar_bursts": sum(counts.values())} | others).items(), columns=["sample", "n_bursts"]
    )
