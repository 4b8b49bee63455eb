"""The least false-alarm probability of a candidate, from the faults that no scramble or background image holds."""

from typing import Any

import pandas as pd

from magnetrawl.config import Candidates
from magnetrawl.sky import directions_of, nearest, unit_vector
from magnetrawl.sources.known import KnownSources
from magnetrawl.tables import ATTITUDE_CONFIRMED, DOUBTFUL_ATTITUDES


def _displaced_source(row: dict[str, Any], tables: list[pd.DataFrame], reach_deg: float) -> dict[str, Any]:
    """Find the known source that an error of Swift's attitude may have moved to a BAT position."""
    for sources in tables:
        (match,), (distance_deg,) = nearest(unit_vector(row["ra"], row["dec"])[None], directions_of(sources))
        if distance_deg <= reach_deg + row["radius90_deg"]:
            return {"nearby_source": sources["name"].iloc[match], "nearby_source_deg": distance_deg}
    return {}


def with_minimum_false_alarm(row: dict[str, Any], known: KnownSources, settings: Candidates) -> dict[str, Any]:
    """Raise a candidate's probability to its floor, and keep the measured one as `statistical_false_alarm`."""
    floor, measured = settings.min_false_alarm, row["false_alarm_probability"]
    if row["channel"] == "bat_image":
        # A lost lock does not give the same error again in another pointing.
        is_repeated = row["span_s"] > settings.independent_attitude_s
        # The hard X-ray sources are many, so a tested attitude must be able to clear a position near one.
        is_tested = is_repeated or row["bat_attitude"] == ATTITUDE_CONFIRMED
        tables = [known.bursters] if is_tested else [known.bursters, known.hard_xray]
        row = row | _displaced_source(row, tables, settings.bat_clearance_deg)
        is_doubtful = row["bat_attitude"] in DOUBTFUL_ATTITUDES and not is_repeated
        row["position_in_doubt"] = is_doubtful or "nearby_source" in row
        if row["position_in_doubt"]:
            floor = max(floor, settings.min_doubtful_false_alarm)
        if not is_repeated:
            floor = max(floor, settings.min_one_pointing_false_alarm)
    return row | {"statistical_false_alarm": measured, "false_alarm_probability": max(measured, floor)}
