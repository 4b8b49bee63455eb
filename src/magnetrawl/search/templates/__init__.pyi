from ._directed_templates import DirectedTemplates as DirectedTemplates, searched_photons as searched_photons
from ._placement import cached_bank as cached_bank
from ._prepared_bank import Templates as Templates
