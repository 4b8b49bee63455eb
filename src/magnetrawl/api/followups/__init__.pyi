from ._follow_up import (
    FollowUps as FollowUps,
    answer_questions as answer_questions,
    configured as configured,
    follow_up as follow_up,
    follow_up_in_full as follow_up_in_full,
    magnetars_of as magnetars_of,
)
