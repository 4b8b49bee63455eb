# A profile for one machine with 8 GB of free memory.
cores: all
resources:
  mem_mb: 8000
  downloads: 1
default-resources:
  mem_mb: 2000
retries: 1
keep-going: true
scheduler: greedy
