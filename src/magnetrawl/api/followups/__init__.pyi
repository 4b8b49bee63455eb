from ._follow_up import (
    follow_up as follow_up,
    follow_up_in_full as follow_up_in_full,
    follow_up_requests as follow_up_requests,
    followup_config as followup_config,
    magnetars_of as magnetars_of,
)
from ._results import FollowUps as FollowUps
