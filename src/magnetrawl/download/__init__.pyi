from ._arrivals import RemoteFiles as RemoteFiles
from ._bat import (
    archive_gap_notices as archive_gap_notices,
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
    offline_triggers as offline_triggers,
    select_triggers as select_triggers,
)
from ._raw_files import BatFiles as BatFiles, GbmFiles as GbmFiles, RawFiles as RawFiles, archive_label as archive_label
from ._scratch import (
    DOWNLOAD_RECORD as DOWNLOAD_RECORD,
    download_day as download_day,
    is_download_complete as is_download_complete,
    reading_downloads as reading_downloads,
    remove_other_days as remove_other_days,
)
from ._server import Server as Server, name_of as name_of
from ._side_trees import trend_maps_of as trend_maps_of
from ._timeline import timeline as timeline
from ._trigger_catalog import (
    catalog_is_stale as catalog_is_stale,
    fetch_trigger_catalog as fetch_trigger_catalog,
    renew_trigger_catalog as renew_trigger_catalog,
)
