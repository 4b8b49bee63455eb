# This run searches no photon data. It clusters the SGR triggers that GBM found on board, and identifies their sources.
# The table is HEASARC's fermigtrig, saved as CSV. docs/reference/inputs.md lists the other tables that can be read.
results: results/onboard
triggers: ../shared/data/catalogs/gbm_trigger_catalog.csv
bat:
  archive: none
