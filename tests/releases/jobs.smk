# Writes down every planned job of the workflow, in order, and runs none.

import os
import pickle


include: "../../Snakefile"


def as_given_to_its_script(job):
    """With the places in the results folder for its files."""
    declared, stages = workflow.get_rule(job.rule), RUN.bridge.stages
    inputs = {}
    for name, each in stages.inputs_of(job).items():
        paths = [*map(stages.final_path, each.results), *each.users_files]
        inputs[name] = paths[0] if each.is_one_file else paths
    wildcards = {"yyyy": job.day[:4], "mm": job.day[5:7], "dd": job.day[8:], "day": job.day}
    return {
        "rule": job.rule,
        "script": Path(declared.script).name,
        "input": inputs,
        "output": dict(zip(declared.output.keys(), map(stages.final_path, stages.outputs_of(job)))),
        "params": {name: value([job.day]) if callable(value) else value for name, value in declared.params.items()},
        "wildcards": wildcards,
    }


Path("jobs.pickle").write_bytes(pickle.dumps([as_given_to_its_script(job) for job in RUN.plan.running]))
os._exit(0)
