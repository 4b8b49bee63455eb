from ._burst_counts import BurstCounts as BurstCounts
from ._fast_sampler import sample_quickly as sample_quickly
from ._goodness import goodness_of_fit as goodness_of_fit
from ._likelihood import Spectrum as Spectrum, evaluate as evaluate
from ._models import Model as Model, with_priors as with_priors
from ._nuts import Nuts as Nuts
from ._options import FitOptions as FitOptions
from ._position_error import in_bands as in_bands, shift_to_directions as shift_to_directions
