# Plan this run, and handle its start and end. This file is included last, after every rule and target is declared.

for name in RUN.bridge.stages:
    RUN.bridge.stages.set_outputs(name, getattr(rules, name).output)


# All outputs are in the work folder, so Snakemake knows no rule for a path in the results folder. If the user names
# such a path as a target, it gets a rule with the path as its name.
for path in RUN.make_plan(script_of):

    rule:
        name:
            path
        input:
            RUN.bridge.files_of(path),


onstart:
    RUN.start()


onsuccess:
    RUN.succeed(log)


onerror:
    RUN.fail(log)
