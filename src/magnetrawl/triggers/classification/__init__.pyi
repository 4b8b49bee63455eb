from ._classes import classify as classify
from ._described import describe_detections as describe_detections
from ._earth import earth_columns as earth_columns, with_earth as with_earth
from ._high_activity import flag_high_activity as flag_high_activity
from ._vetoes import apply_vetoes as apply_vetoes, count_survivors as count_survivors
