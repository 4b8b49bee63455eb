# Snakemake reads this for every run. No result depends on it.

# A progress bar and warnings on the terminal, and the rest in the log.
logger: magnetrawl
# The results folder has its own records and its own lock, which travel with it.
drop-metadata: true
nolock: true
