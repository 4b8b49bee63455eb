# No search: cluster and name the SGR triggers that GBM found on board.
# The table is HEASARC's fermigtrig, saved as CSV. docs/reference/inputs.md lists the other kinds.
results: results/onboard
triggers: ../shared/data/catalogs/gbm_trigger_catalog.csv
bat:
  archive: none
