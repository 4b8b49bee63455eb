# A search of real data, the GBM files of the on-board trigger on GRB 131229A (RA 85.23°, Dec −4.40°).
# The folder in gbm.archive must contain glg_tte_*_bn131229277_v00.fit[.gz] and glg_trigdat_all_bn131229277_v02.fit,
# which HEASARC keeps under fermi/data/gbm/triggers/2013/bn131229277/current/.
results: results/grb131229a
days: [2013-12-29]
gbm:
  archive: ../shared/data/gbm/bn131229277
bat:
  archive: none
