# What every day shares: the detector response and the template bank.


# The nodes of a cluster may not see this machine's cache.
if COMMAND_LINE.uses_cluster:
    os.environ.update(MAGNETRAWL_OWN_RESPONSE="1")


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
