# The burst catalog.


rule assemble_catalog:
    """Number the selected bursts and give them the columns of the paper's catalog."""
    input:
        bursts=rules.associate_bursts.output.bursts,
    output:
        catalog=f"{RESULTS}/catalog.parquet",
    log:
        f"{RESULTS}/logs/assemble_catalog.log",
    script:
        "../scripts/assemble_catalog.py"
