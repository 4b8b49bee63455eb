# Write the records that a finished run would leave, with an empty file for each output.
# This is enough to time the planning, which opens none of the outputs.

import os

from magnetrawl.files import write_lines


include: "../Snakefile"


stages = RUN.plan.stages
write_lines(RUN.work.reason_kinds_path, ["{}"])
for job in RUN.plan.running:
    if not job.rule.startswith("download"):
        outputs = [stages.work_path(file) for file in stages.outputs_of(job)]
        for path in outputs:
            write_lines(path, [])
        task = RUN.bridge._task(job)
        task.begin()
        task.publish_outputs(outputs)
os._exit(0)
