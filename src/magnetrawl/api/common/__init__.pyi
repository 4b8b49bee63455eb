from ._archive import files_of as files_of, forget_download as forget_download, rate_folder as rate_folder
from ._display import Record as Record, styled_figure as styled_figure
from ._inputs import TimeLike as TimeLike, icrs_deg as icrs_deg, past_met as past_met, position_deg as position_deg
from ._settings import Settings as Settings, fitter_of as fitter_of, kernels as kernels, with_changes as with_changes
