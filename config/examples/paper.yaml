# The paper's search of the years 2013–2025. It needs a computing cluster: see docs/how-to/cluster.md.
results: results/paper
# docs/method/paper.md says what `method: paper` changes, and which departures from the paper remain.
method: paper
days: {start: 2013-01-01, end: 2025-12-31}
gbm:
  archive: heasarc
bat:
  archive: heasarc
downloads:
  max_days_on_disk: 100

# These are the paper's thresholds and also the defaults. They are written out so that you can edit them.
selection: {max_epeak_kev: 60, max_duration_s: 1, min_pastro: 0.5}
clustering: {time_window_days: 1, min_bursts: 3, min_pair_probability: 0.75}
