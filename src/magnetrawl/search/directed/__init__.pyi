from ._slow_emission import SlowEmission as SlowEmission
from ._source_peaks import population_of as population_of
from ._toward_source import (
    KeptTrigger as KeptTrigger,
    TowardSource as TowardSource,
    direction_of as direction_of,
    minute_edges_met as minute_edges_met,
)
