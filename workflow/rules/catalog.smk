# The burst catalog.


rule assemble_catalog:
    """Number the selected bursts and give them the columns of the paper's catalog."""
    input:
        selected=rules.cluster_bursts.output.selected,
    output:
        catalog=f"{RESULTS}/catalog.parquet",
    log:
        f"{RESULTS}/logs/assemble_catalog.log",
    script:
        "../scripts/assemble_catalog.py"
