"""Count the bursts of each magnetar and of each sample that the paper reports (Sec. 4.5).

A named burst has its source, or the lack of one, in `association`. A clustered burst belongs to a subcluster, a group
of bursts that probably share a source. SGR3 is one of the magnetar-like classes that a trigger's spectrum, duration and
position can give it, and p_astro is the probability that a trigger is astrophysical. `busy` is set for a burst in a
period of high activity, such as an X-ray binary's outburst.
"""

import pandas as pd

from magnetrawl.sources.clustering import UNCLUSTERED
from magnetrawl.sources.known import caveats_of
from magnetrawl.tables import NON_MAGNETAR, UNASSOCIATED


def bursts_per_magnetar(bursts: pd.DataFrame, magnetars: pd.DataFrame) -> pd.DataFrame:
    """Count the bursts that are associated with each known magnetar.

    Parameters
    ----------
    bursts
        The named bursts, as `associate` returns them.
    magnetars
        The known magnetars, as `read_magnetars` returns them.

    Returns
    -------
    pandas.DataFrame
        The table `BURSTS_PER_MAGNETAR`, which also lists the magnetars without bursts.
    """
    counts = bursts["association"].value_counts().reindex(magnetars["name"], fill_value=0)
    caveats = caveats_of(magnetars[["name"]])
    return magnetars.rename(columns={"name": "magnetar"}).assign(n_bursts=counts.to_numpy(), source_caveat=caveats)


def burst_counts(bursts: pd.DataFrame, min_sgr3_pastro: float) -> pd.DataFrame:
    """Count the bursts in each of the paper's samples, such as the associated and the unassociated ones.

    Parameters
    ----------
    bursts
        The named bursts, as `associate` returns them.
    min_sgr3_pastro
        An unclustered, unassociated burst of class SGR3 counts as a magnetar burst if its p_astro is above this value.

    Returns
    -------
    pandas.DataFrame
        The table `BURST_COUNTS`, with one row for each sample.
    """
    is_unassociated = (bursts["association"] == UNASSOCIATED) & bursts["busy"].isna()
    is_clustered = bursts["subcluster"] != UNCLUSTERED
    is_significant_sgr3 = (bursts["classification"] == "SGR3") & (bursts["pastro"] > min_sgr3_pastro)
    magnetar_samples = {
        "associated": ~bursts["association"].isin([UNASSOCIATED, NON_MAGNETAR]),
        "unassociated_clustered": is_unassociated & is_clustered,
        "unclustered_sgr3": is_unassociated & ~is_clustered & is_significant_sgr3,
    }
    counts = {name: chosen.sum() for name, chosen in magnetar_samples.items()}
    others = {"non_magnetar": (bursts["association"] == NON_MAGNETAR).sum(), "selected": bursts["in_selection"].sum()}
    return pd.DataFrame(
        (counts | {"magnetar_bursts": sum(counts.values())} | others).items(), columns=["sample", "n_bursts"]
    )
