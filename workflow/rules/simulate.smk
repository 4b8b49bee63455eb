# The simulated archive. The search reads its files like real ones, and never sees the table of what was simulated.


rule simulate_day:
    """Simulate one day's GBM event (TTE) and attitude (poshist) files."""
    input:
        unpack(reads("simulate_day", database=After(rules.fetch_response.output.database))),
    output:
        files=directory(f"{NEW}/simulated/gbm/daily/{{yyyy}}/{{mm}}/{{dd}}/current"),
        truth=f"{NEW}/simulated/truth/{{yyyy}}-{{mm}}-{{dd}}.parquet",
    log:
        f"{RESULTS}/logs/simulate_day/{{yyyy}}-{{mm}}-{{dd}}.log",
    priority: 1
    conda:
        ENVIRONMENT
    params:
        **uses(
            "simulate_day",
            simulation=SETTINGS["simulation"],
            seed=SETTINGS["seed"],
        ),
    script:
        "../scripts/simulate_day.py"


rule collect_truth:
    """Combine the days' lists of simulated transients into one table."""
    input:
        unpack(reads("collect_truth", truth=EveryDay(f"{NEW}/simulated/truth/{{day}}.parquet", DAYS))),
    output:
        truth=f"{NEW}/truth.parquet",
    log:
        f"{RESULTS}/logs/collect_truth.log",
    conda:
        ENVIRONMENT
    params:
        **uses("collect_truth"),
    script:
        "../scripts/collect_truth.py"


rule simulate_bat_day:
    """Simulate BAT's files for one day's bursts: rates, events, a scaled map, attitude and a mock coded mask."""
    input:
        unpack(reads("simulate_bat_day", truth=f"{NEW}/simulated/truth/{{day}}.parquet")),
    output:
        files=directory(f"{NEW}/simulated/bat/{{day}}"),
    log:
        f"{RESULTS}/logs/simulate_bat_day/{{day}}.log",
    conda:
        ENVIRONMENT
    params:
        **uses(
            "simulate_bat_day",
            targets=[magnetar.name for magnetar in CONFIG.simulation.magnetars if magnetar.seen_by_bat],
            seed=SETTINGS["seed"],
        ),
    script:
        "../scripts/simulate_bat_day.py"
