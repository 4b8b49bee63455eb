from ._activity import (
    ACTIVITY_RATES_HZ as ACTIVITY_RATES_HZ,
    MINUTES_PER_DAY as MINUTES_PER_DAY,
    DailyActivity as DailyActivity,
    DailyPeaks as DailyPeaks,
    infer_activity as infer_activity,
)
from ._burst_population import (
    FAINTEST_SNR as FAINTEST_SNR,
    BurstPopulation as BurstPopulation,
    log_normal_density as log_normal_density,
)
from ._mixing import excess_fraction as excess_fraction, mixture_weights as mixture_weights
from ._seeds import generator as generator
from ._uniformity import Uniformity as Uniformity, phase_uniformity as phase_uniformity
