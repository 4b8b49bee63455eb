# Position, spectrum and class of every trigger.


rule localize_day:
    """Sample the posterior of each of a day's triggers."""
    input:
        database=rules.fetch_response.output.database,
        bank=rules.place_bank.output.bank,
        detections=rules.search_day.output.detections,
        cutouts=rules.search_day.output.cutouts,
    output:
        localizations=f"{RESULTS}/days/{{day}}/localizations.parquet",
        samples=f"{RESULTS}/days/{{day}}/samples.parquet",
        skymaps=directory(f"{RESULTS}/days/{{day}}/skymaps"),
    log:
        f"{RESULTS}/logs/localize_day/{{day}}.log",
    params:
        localization=SETTINGS["localization"],
        channels=SETTINGS["channels"],
        seed=SETTINGS["seed"],
    script:
        "../scripts/localize_day.py"


rule collect_triggers:
    """Join the days' triggers and classify them."""
    input:
        detections=every_day(rules.search_day.output.detections),
        localizations=every_day(rules.localize_day.output.localizations),
    output:
        triggers=f"{RESULTS}/triggers.parquet",
    log:
        f"{RESULTS}/logs/collect_triggers.log",
    params:
        classification=SETTINGS["classification"],
    script:
        "../scripts/collect_triggers.py"
