from .burst import Burst as Burst, BurstFit as BurstFit, Likelihood as Likelihood, read_burst as read_burst
from .followups import (
    FollowUps as FollowUps,
    follow_up as follow_up,
    follow_up_in_full as follow_up_in_full,
    follow_up_requests as follow_up_requests,
    followup_config as followup_config,
    magnetars_of as magnetars_of,
)
from .results_folder import Results as Results, Source as Source, open_results as open_results
from .spans import (
    Localization as Localization,
    Trigger as Trigger,
    Triggers as Triggers,
    fit_burst as fit_burst,
    localize as localize,
    search_span as search_span,
)
