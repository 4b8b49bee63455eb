from ._association import Association as Association, Candidates as Candidates, Outbursts as Outbursts
from ._bat import BatImaging as BatImaging, BatRates as BatRates, Counterparts as Counterparts, Pbat as Pbat
from ._catalog import Spectra as Spectra, Window as Window
from ._downloads import Downloads as Downloads, is_remote as is_remote
from ._exposure import Exposure as Exposure
from ._figures import Figures as Figures, FigureWidth as FigureWidth
from ._followups import FollowupSearch as FollowupSearch
from ._high_activity import HighActivity as HighActivity
from ._latex import Latex as Latex
from ._load import (
    check_gbm_archive as check_gbm_archive,
    parse_config as parse_config,
    parse_settings as parse_settings,
    read_config_file as read_config_file,
)
from ._model import Config as Config
from ._one_source import (
    NamedSource as NamedSource,
    SourceProbability as SourceProbability,
    SourceSearch as SourceSearch,
)
from ._rates import Rates as Rates
from ._reference import (
    commented_config as commented_config,
    settings_page as settings_page,
    source_config as source_config,
)
from ._search import BandRanges as BandRanges, Bank as Bank, Channels as Channels, Search as Search, Slides as Slides
from ._simulation import (
    Injections as Injections,
    SimulatedMagnetar as SimulatedMagnetar,
    SimulatedPulsar as SimulatedPulsar,
    Simulation as Simulation,
)
from ._slices import Slices as Slices
from ._sources import (
    MIN_SYSTEMATIC_DEG as MIN_SYSTEMATIC_DEG,
    Clustering as Clustering,
    Selection as Selection,
    Systematics as Systematics,
)
from ._spin import Spin as Spin
from ._trigger_choice import (
    FIRST_HOURLY_DAY as FIRST_HOURLY_DAY,
    DataChoice as DataChoice,
    TriggerChoice as TriggerChoice,
)
from ._triggers import (
    Classification as Classification,
    Localization as Localization,
    Pastro as Pastro,
    Vetoes as Vetoes,
)
