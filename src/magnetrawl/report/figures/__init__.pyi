from ._bat_figures import bat_candidates as bat_candidates, source_probability as source_probability
from ._burst_figure import burst_downloads as burst_downloads, burst_figure as burst_figure
from ._catalog_figures import (
    PARAMETERS as PARAMETERS,
    bounded_flag as bounded_flag,
    delta_bic as delta_bic,
    durations as durations,
    fluences as fluences,
    preferred_models as preferred_models,
    spectral_parameters as spectral_parameters,
)
from ._drawing import Download as Download, Drawing as Drawing, redraw as redraw
from ._overview_figures import sky_exposure as sky_exposure, source_timeline as source_timeline
from ._search_figures import (
    efficiency as efficiency,
    significance as significance,
    simulated_efficiency as simulated_efficiency,
    timeline as timeline,
)
from ._slices_figure import preferred_model as preferred_model, slices_figure as slices_figure
from ._source_figures import (
    clusters as clusters,
    pairs as pairs,
    stacks as stacks,
    subcluster as subcluster,
    threshold_scan as threshold_scan,
)
from ._spin_phases import SpinPhases as SpinPhases
