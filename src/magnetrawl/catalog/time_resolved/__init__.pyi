from ._day_slices import collect_slices as collect_slices, slice_day as slice_day, slice_models as slice_models
from ._slice_edges import checked_edges as checked_edges
from ._slices import fit_slices as fit_slices
