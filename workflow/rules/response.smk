# The inputs that all days share: the detector response and the template bank.


# The nodes of a cluster may not see this machine's cache, so the results folder gets a full copy of the response.
if COMMAND_LINE.uses_cluster:
    os.environ.update(MAGNETRAWL_OWN_RESPONSE="1")


rule fetch_response:
    """Download, verify and unpack the GBM team's detector response database, unless it is already cached."""
    output:
        database=f"{NEW}/shared/response.npz",
    log:
        f"{RESULTS}/logs/fetch_response.log",
    priority: 1
    localrule: True
    conda:
        ENVIRONMENT
    params:
        **uses("fetch_response", out_of_date=response_out_of_date),
    script:
        "../scripts/fetch_response.py"


rule place_bank:
    """Build the bank of templates (spectra and directions) for the matched filter."""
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
