# A deeper search toward one magnetar during a simulated burst storm. Many of the bursts are too faint for the blind
# search. The run needs no download.
results: results/one-source-demo
source: SGR 1935+2154
days: [2020-04-27]
gbm:
  archive: simulated
bat:
  archive: none

simulation:
  seconds_per_day: 180
  snr: [3, 60]
  magnetars:
    - name: SGR 1935+2154
      ra_deg: 293.7333
      dec_deg: 21.8967
      storm_day: 2020-04-27
      storm_bursts: 40
