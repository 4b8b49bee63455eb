from ._follow_up import (
    FollowUps as FollowUps,
    configured as configured,
    follow_up as follow_up,
    follow_up_in_full as follow_up_in_full,
    follow_up_requests as follow_up_requests,
    magnetars_of as magnetars_of,
)
