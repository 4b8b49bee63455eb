from ._arrivals import Arrivals as Arrivals
from ._bat import (
    blind_spots as blind_spots,
    on_time_urls as on_time_urls,
    rate_urls as rate_urls,
    supporting_urls as supporting_urls,
)
from ._chosen import ChosenData as ChosenData, download_of_each_choice as download_of_each_choice
from ._gbm import gbm_urls as gbm_urls, server_day_files as server_day_files
from ._observations import files_of as files_of, observations_of as observations_of
from ._on_board import (
    OnBoardTriggers as OnBoardTriggers,
    current_triggers as current_triggers,
    known_magnetars as known_magnetars,
    select_triggers as select_triggers,
    triggers_at_hand as triggers_at_hand,
)
from ._raw_files import BatFiles as BatFiles, GbmFiles as GbmFiles, RawFiles as RawFiles, source_of as source_of
from ._scratch import (
    DOWNLOAD_RECORD as DOWNLOAD_RECORD,
    fill as fill,
    is_whole as is_whole,
    remove_other_days as remove_other_days,
    using as using,
)
from ._server import Server as Server, name_of as name_of
from ._side_trees import trend_maps_of as trend_maps_of
from ._timeline import timeline as timeline
from ._trigger_catalog import (
    catalog_is_stale as catalog_is_stale,
    fetch_trigger_catalog as fetch_trigger_catalog,
    renew_trigger_catalog as renew_trigger_catalog,
)
