# The demo, which simulates and searches two minutes of data on each of ten days. docs/settings.md describes every key.
results: results/demo
days: {start: 2020-04-24, end: 2020-05-03}
gbm:
  archive: simulated
bat:
  archive: simulated

simulation:
  seconds_per_day: 120
  magnetars:
    # Two known magnetars, which lie 90° apart and are active at the same time. The first has a burst storm.
    - name: SGR 1935+2154
      ra_deg: 293.7333
      dec_deg: 21.8967
      bursts_per_day: 3
      first_day: 2020-04-25
      last_day: 2020-04-29
      storm_day: 2020-04-27
      storm_bursts: 15
    - name: Swift J1555.2-5402
      ra_deg: 238.7875
      dec_deg: -54.0522
      first_day: 2020-04-24
      last_day: 2020-04-27
    # A new source in the Galactic plane, which no catalog lists. The clustering merges each day's bursts into one
    # transient, because they lie within two minutes, so the source needs many bursts to become a candidate.
    - name: Unknown source
      ra_deg: 104.0
      dec_deg: -2.0
      bursts_per_day: 6
      storm_day: 2020-05-02
      storm_bursts: 12
      first_day: 2020-05-02
      last_day: 2020-05-03
      seen_by_bat: false
    # A second new source, which bursts only once, while it is in Swift/BAT's field of view.
    - name: Unknown BAT source
      ra_deg: 150.5
      dec_deg: -55.0
      bursts_per_day: 1
      first_day: 2020-04-30
      last_day: 2020-04-30
      snr: [25, 40]
  pulsars:
    # An X-ray pulsar that no catalog lists. Its pulses trigger the search, but are flagged and kept out of the catalog.
    - name: Unknown pulsar
      ra_deg: 20.0
      dec_deg: 62.0
      period_s: 9.86
      flux_crab: 8
      first_day: 2020-05-01
      last_day: 2020-05-01
