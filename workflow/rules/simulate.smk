# The simulated archive. The search reads its files as it reads real ones, and never sees the truth.


rule simulate_day:
    """Write one day's TTE and poshist files."""
    input:
        database=rules.fetch_response.output.database,
    output:
        files=directory(f"{RESULTS}/simulated/gbm/daily/{{yyyy}}/{{mm}}/{{dd}}/current"),
        truth=f"{RESULTS}/simulated/truth/{{yyyy}}-{{mm}}-{{dd}}.parquet",
    log:
        f"{RESULTS}/logs/simulate_day/{{yyyy}}-{{mm}}-{{dd}}.log",
    priority: 1
    conda:
        ENVIRONMENT
    params:
        version=stage("simulate_day"),
        simulation=section("simulation"),
        seed=SETTINGS["seed"],
    script:
        "../scripts/simulate_day.py"


rule collect_truth:
    """Join the days' injected events."""
    input:
        truth=every_day(f"{RESULTS}/simulated/truth/{{day}}.parquet"),
    output:
        truth=f"{RESULTS}/truth.parquet",
    log:
        f"{RESULTS}/logs/collect_truth.log",
    conda:
        ENVIRONMENT
    params:
        version=stage("collect_truth"),
    script:
        "../scripts/collect_truth.py"


rule simulate_bat_day:
    """Write what Swift saw of one day's bursts: rates, events, a scaled map, attitude, and a stand-in mask."""
    input:
        truth=f"{RESULTS}/simulated/truth/{{day}}.parquet",
    output:
        files=directory(f"{RESULTS}/simulated/bat/{{day}}"),
    log:
        f"{RESULTS}/logs/simulate_bat_day/{{day}}.log",
    conda:
        ENVIRONMENT
    params:
        version=stage("simulate_bat_day"),
        targets=[magnetar.name for magnetar in CONFIG.simulation.magnetars if magnetar.seen_by_bat],
        seed=SETTINGS["seed"],
    script:
        "../scripts/simulate_bat_day.py"
