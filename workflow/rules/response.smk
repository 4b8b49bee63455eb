# What every day shares: the detector response and the template bank.


import os

import numpy as np

# The nodes of a cluster may not see this machine's cache.
if COMMAND_LINE.uses_cluster:
    os.environ["MAGNETRAWL_OWN_RESPONSE"] = "1"


def response_out_of_reach(record):
    """A whole copy always serves, and a note that points to the cache may not."""
    path, local_copy = Path(RESULTS, "shared/response.npz"), CONFIG.gbm.response_database
    if not path.exists() or path.stat().st_size > 1e6:
        return None
    if os.environ.get("MAGNETRAWL_OWN_RESPONSE"):
        return "the folder needs its own copy of the response"
    if local_copy and str(Path(local_copy).absolute()) != str(np.load(path)["local_copy"]):
        return "gbm.response_database has changed"
    return None


rule fetch_response:
    """Fetch the GBM team's response database, unless it is cached, check it and unpack it."""
    output:
        database=f"{NEW}/shared/response.npz",
    log:
        f"{RESULTS}/logs/fetch_response.log",
    priority: 1
    localrule: True
    conda:
        ENVIRONMENT
    params:
        **uses("fetch_response", out_of_date=response_out_of_reach),
    script:
        "../scripts/fetch_response.py"


rule place_bank:
    """Place the templates."""
    input:
        unpack(reads("place_bank", database=After(rules.fetch_response.output.database))),
    output:
        bank=f"{NEW}/shared/bank.parquet",
    log:
        f"{RESULTS}/logs/place_bank.log",
    priority: 1
    conda:
        ENVIRONMENT
    params:
        **uses(
            "place_bank",
            bank=SETTINGS["bank"],
            channels=SETTINGS["channels"],
            seed=SETTINGS["seed"],
        ),
    script:
        "../scripts/place_bank.py"
