from ._absorption import (
    EQUATOR_KM as EQUATOR_KM,
    FASTEST_SETTING_KM_S as FASTEST_SETTING_KM_S,
    TOP_OF_ATMOSPHERE_KM as TOP_OF_ATMOSPHERE_KM,
    atmospheric_column_g_cm2 as atmospheric_column_g_cm2,
    atmospheric_transmission as atmospheric_transmission,
    lowest_ray_height_km as lowest_ray_height_km,
    magnetar_transmitted_fraction as magnetar_transmitted_fraction,
    ray_height_km as ray_height_km,
    transmitted_fraction as transmitted_fraction,
)
from ._archive import (
    DayFiles as DayFiles,
    Omissions as Omissions,
    choose_day_files as choose_day_files,
    find_day_files as find_day_files,
)
from ._attitude import (
    OPAQUE_EARTH_RADIUS_KM as OPAQUE_EARTH_RADIUS_KM,
    POSHIST_TABLE as POSHIST_TABLE,
    SAA_FLAG as SAA_FLAG,
    Attitude as Attitude,
    Pointing as Pointing,
    read_attitude as read_attitude,
)
from ._axes import detector_angles_deg as detector_angles_deg
from ._binning import binned_spectra as binned_spectra
from ._burst_response import BurstResponse as BurstResponse
from ._database import (
    Database as Database,
    cached_database as cached_database,
    provide_database as provide_database,
    read_database as read_database,
    write_database as write_database,
)
from ._detectors import (
    CHANNEL_LIMIT as CHANNEL_LIMIT,
    CHANNELS as CHANNELS,
    DETECTORS as DETECTORS,
    NAI as NAI,
    OVERFLOW_CHANNEL as OVERFLOW_CHANNEL,
    header_name as header_name,
)
from ._events import Events as Events
from ._groups import Groups as Groups, edges_key as edges_key
from ._mesh import Mesh as Mesh
from ._node_response import NodeResponse as NodeResponse
from ._nominal import nominal_edges_kev as nominal_edges_kev, nominal_rates_hz as nominal_rates_hz
from ._packed import AnyEvents as AnyEvents, PackedEvents as PackedEvents
from ._requested_data import RequestedData as RequestedData
from ._response import Response as Response, build_response as build_response, fold as fold, in_basis as in_basis
from ._response_cache import ResponseCache as ResponseCache
from ._stream import DetectorStream as DetectorStream, EventStream as EventStream
from ._tte import read_tte as read_tte
