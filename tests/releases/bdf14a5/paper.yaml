# The paper's search of 2013–2025, for a cluster: see docs/cluster.md. The thresholds here are also the defaults.
results: results/paper
days: {start: 2013-01-01, end: 2025-12-31}
gbm:
  archive: heasarc
bat:
  archive: heasarc
downloads:
  max_days_on_disk: 100

selection: {max_epeak_kev: 60, max_duration_s: 1, min_pastro: 0.5}
# For the paper's own p_astro and Eq. 13, add `pastro: paper` above and `pair_model: empirical` below.
clustering: {time_window_days: 1, min_bursts: 3, min_pair_probability: 0.75}
# Subclusters are reported by the product of their members' maps, without a systematic error.
systematics: {plain_product: true}
