from ._forecast import (
    DataVolume as DataVolume,
    download_gigabytes as download_gigabytes,
    forecast as forecast,
    results_gigabytes as results_gigabytes,
    size_text as size_text,
)
from ._job import job as job
from ._lock import (
    RunLock as RunLock,
    live_run as live_run,
    read_run_state as read_run_state,
    write_run_state as write_run_state,
)
from ._portable import PathsAsText as PathsAsText
from ._process import (
    end_with_parent as end_with_parent,
    keep_freed_memory as keep_freed_memory,
    release_freed_memory as release_freed_memory,
    share_compiled_kernels as share_compiled_kernels,
)
from ._publishing import finish_publishing as finish_publishing, was_interrupted as was_interrupted
from ._task import LessDataError as LessDataError, ReasonKind as ReasonKind, Task as Task
from ._warm import start_jobs_warm as start_jobs_warm
from ._work_folder import Message as Message, WorkFolder as WorkFolder
