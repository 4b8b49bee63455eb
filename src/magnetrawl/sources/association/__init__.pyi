from ._association import associate as associate
from ._high_activity import high_activity_periods as high_activity_periods
from ._one_source import nearby_magnetars as nearby_magnetars, with_source_bursts as with_source_bursts
from ._overrides import read_overrides as read_overrides
from ._summary import burst_counts as burst_counts, bursts_per_magnetar as bursts_per_magnetar
from ._systematics import fit_systematics as fit_systematics
from ._whole_run import associate_run as associate_run
