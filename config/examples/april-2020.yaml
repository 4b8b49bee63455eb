# The burst storm of SGR 1935+2154 around its fast radio burst of 2020 April 28. The run downloads about 30 GB.
results: results/april-2020
days: {start: 2020-04-27, end: 2020-04-29}
gbm:
  archive: heasarc
bat:
  archive: heasarc
