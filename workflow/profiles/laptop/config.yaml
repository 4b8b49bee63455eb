# One machine with 8 GB to spare.
cores: all
resources:
  mem_mb: 8000
  downloads: 1
default-resources:
  mem_mb: 2000
retries: 1
keep-going: true
scheduler: greedy
