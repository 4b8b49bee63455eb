from ._bridge import SnakemakeBridge as SnakemakeBridge
from ._progress import failures_were_reported as failures_were_reported
from ._run import Run as Run
from ._status import status_lines as status_lines
