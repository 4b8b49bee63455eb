from ._burst import BurstFitter as BurstFitter
from ._day import fit_day as fit_day
from .counts import (
    BinnedCounts as BinnedCounts,
    CountCurve as CountCurve,
    excess_sigma as excess_sigma,
    groups_of as groups_of,
    illuminated_detectors as illuminated_detectors,
)
from .fitting import BurstCounts as BurstCounts, FitOptions as FitOptions
from .measurements import transmission_toward as transmission_toward
from .output import (
    assemble as assemble,
    check_latex_columns as check_latex_columns,
    file_samples as file_samples,
    latex_table as latex_table,
    with_saturation as with_saturation,
    with_times as with_times,
    write_csv as write_csv,
    write_fits as write_fits,
    write_mrt as write_mrt,
    write_votable as write_votable,
)
from .position import (
    fit_positions as fit_positions,
    own_positions as own_positions,
    possible_directions as possible_directions,
    read_fit_positions as read_fit_positions,
)
from .time_resolved import (
    checked_edges as checked_edges,
    collect_slices as collect_slices,
    fit_slices as fit_slices,
    slice_day as slice_day,
    slice_models as slice_models,
)
from .window import join_notes as join_notes
