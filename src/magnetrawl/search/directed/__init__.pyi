from ._slow_emission import Glow as Glow
from ._source_peaks import population_of as population_of
from ._toward_source import Found as Found, TowardSource as TowardSource
