"""The minimum false-alarm probability of a candidate.

Shuffled samples and background images do not contain rare instrumental errors, such as a wrong attitude of Swift. So a
very small measured probability cannot be trusted, and is raised to a lower bound.

A candidate is a possible new source, and its `channel` is the search method that found it. Its false-alarm probability
is measured from data with shuffled sky positions, or from BAT images of times without a burst. `span_s` is the time
from its first burst to its last. The bursters are the known magnetars and X-ray binaries.
"""

from typing import Any

import pandas as pd

from magnetrawl.config import Candidates
from magnetrawl.sky import directions_of, nearest, unit_vector
from magnetrawl.sources.known import KnownSources
from magnetrawl.tables import ATTITUDE_CONFIRMED, DOUBTFUL_ATTITUDES


def _displaced_source(row: dict[str, Any], tables: list[pd.DataFrame], max_shift_deg: float) -> dict[str, Any]:
    """Return the name and separation of a known source that an attitude error may have shifted to a BAT position.

    The tables are tried in order, and the result is empty if none has such a source.
    """
    for sources in tables:
        (match,), (distance_deg,) = nearest(unit_vector(row["ra"], row["dec"])[None], directions_of(sources))
        if distance_deg <= max_shift_deg + row["radius90_deg"]:
            return {"nearby_source": sources["name"].iloc[match], "nearby_source_deg": distance_deg}
    return {}


def with_minimum_false_alarm(row: dict[str, Any], known: KnownSources, settings: Candidates) -> dict[str, Any]:
    """Raise a candidate's false-alarm probability to its lower bound.

    The measured value is kept as `statistical_false_alarm`. A BAT position has a higher bound if it was seen in only
    one pointing, or if an attitude error could explain it.
    """
    minimum, measured = settings.min_false_alarm, row["false_alarm_probability"]
    if row["channel"] == "bat_image":
        # An attitude error, as from a star tracker's lost lock, does not repeat in another pointing. Bursts that
        # are far enough apart in time count as separate pointings.
        is_repeated = row["span_s"] > settings.independent_attitude_s
        # Hard X-ray sources are so many that a position is often near one by chance. They are therefore considered only
        # if the attitude has not been tested.
        is_tested = is_repeated or row["bat_attitude"] == ATTITUDE_CONFIRMED
        tables = [known.bursters] if is_tested else [known.bursters, known.hard_xray]
        row = row | _displaced_source(row, tables, settings.bat_clearance_deg)
        # These are the results of the attitude check for which the image seems shifted or its attitude has bad flags.
        is_doubtful = row["bat_attitude"] in DOUBTFUL_ATTITUDES and not is_repeated
        row["position_in_doubt"] = is_doubtful or "nearby_source" in row
        if row["position_in_doubt"]:
            minimum = max(minimum, settings.min_doubtful_false_alarm)
        if not is_repeated:
            minimum = max(minimum, settings.min_one_pointing_false_alarm)
    return row | {"statistical_false_alarm": measured, "false_alarm_probability": max(measured, minimum)}
