# A profile for a SLURM cluster. Start the run on a node with internet access, because the downloads run there.
executor: slurm
jobs: 200
local-cores: 2
resources:
  downloads: 1
retries: 2
keep-going: true
latency-wait: 60
scheduler: greedy

# These are the needs measured in docs/performance.md, plus a margin. Each retry adds the same amount again.
# Run times are in minutes.
default-resources:
  mem_mb: 1500 * attempt
  runtime: 15 * attempt
  # slurm_account: my-account
  # slurm_partition: my-partition
set-resources:
  search_day:
    mem_mb: 3000 * attempt
    runtime: 60 * attempt
  inject_day:
    mem_mb: 3000 * attempt
    runtime: 120 * attempt
  follow_up_day:
    mem_mb: 3000 * attempt
    runtime: 60 * attempt
  localize_day:
    mem_mb: 2500 * attempt
    runtime: 60 * attempt
  fit_day:
    mem_mb: 2500 * attempt
    runtime: 30 * attempt
  slice_day:
    mem_mb: 2500 * attempt
    runtime: 30 * attempt
  place_bank:
    mem_mb: 3000 * attempt
  simulate_day:
    mem_mb: 3000 * attempt
  collect_triggers:
    mem_mb: 3000 * attempt
  fit_pastro:
    mem_mb: 2500 * attempt
  assemble_catalog:
    mem_mb: 4000 * attempt
  collect_exposure:
    mem_mb: 3000 * attempt
  measure_rates:
    mem_mb: 2500 * attempt
  build_report:
    mem_mb: 4000 * attempt
    runtime: 30 * attempt
