# From triggers to sources.


rule cluster_bursts:
    """Select the magnetar-like triggers and cluster them."""
    input:
        triggers=rules.fit_pbat.output.triggers,
    output:
        selected=f"{RESULTS}/sources/selected.parquet",
    log:
        f"{RESULTS}/logs/cluster_bursts.log",
    params:
        selection=SETTINGS["selection"],
        clustering=SETTINGS["clustering"],
        seed=SETTINGS["seed"],
    script:
        "../scripts/cluster_bursts.py"


rule describe_subclusters:
    """Combine the sky maps of each subcluster's members."""
    input:
        selected=rules.cluster_bursts.output.selected,
        skymaps=every_day(rules.localize_day.output.skymaps),
    output:
        subclusters=f"{RESULTS}/subclusters.parquet",
    log:
        f"{RESULTS}/logs/describe_subclusters.log",
    params:
        days_folder=lambda wildcards, input: str(Path(input.skymaps[0]).parents[1]),
    script:
        "../scripts/describe_subclusters.py"
