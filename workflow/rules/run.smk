# The plan of this run, and its start and end. It comes last, when every rule and target is declared.

for name in RUN.bridge.stages:
    RUN.bridge.stages.set_outputs(name, getattr(rules, name).output)


# No rule has a path in the results folder as its output, so each such target gets a rule of its own name.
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
