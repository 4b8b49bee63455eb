from ._fit import fit_burst as fit_burst
from ._localize import Localization as Localization, localize as localize
from ._search import search_span as search_span
from ._triggers import Origin as Origin, Trigger as Trigger, Triggers as Triggers
