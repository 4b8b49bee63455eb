from ._excluded_bins import CELLS_PER_S as CELLS_PER_S, find_loud_cells as find_loud_cells
from ._rolling_fit import Background as Background, Cells as Cells, Rates as Rates
