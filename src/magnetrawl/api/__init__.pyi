from ._burst import Burst as Burst
from ._burst_fit import BurstFit as BurstFit
from ._fit import fit_burst as fit_burst
from ._follow_up import (
    FollowUps as FollowUps,
    configured as configured,
    follow_up as follow_up,
    follow_up_in_full as follow_up_in_full,
    follow_up_requests as follow_up_requests,
    magnetars_of as magnetars_of,
)
from ._likelihood import Likelihood as Likelihood
from ._localize import Localization as Localization, localize as localize
from ._read_burst import read_burst as read_burst
from ._results import Results as Results, open_results as open_results
from ._search import search_span as search_span
from ._source import Source as Source
from ._triggers import Trigger as Trigger, Triggers as Triggers
