from ._forecast import (
    download_gigabytes as download_gigabytes,
    forecast as forecast,
    results_gigabytes as results_gigabytes,
)
from ._job import job as job, results_of as results_of
from ._process import (
    keep_freed_memory as keep_freed_memory,
    release_freed_memory as release_freed_memory,
    share_compiled_kernels as share_compiled_kernels,
)
from ._upgrades import DoneJob as DoneJob, Upgrade as Upgrade
from ._warm import start_jobs_warm as start_jobs_warm
