from ._association import associate as associate
from ._high_activity import busy_periods as busy_periods
from ._one_source import magnetars_beside as magnetars_beside, with_source_bursts as with_source_bursts
from ._overrides import read_overrides as read_overrides
from ._summary import burst_counts as burst_counts, bursts_per_magnetar as bursts_per_magnetar
from ._systematics import fit_systematics as fit_systematics
