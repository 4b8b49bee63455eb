from .catalogs import (
    possible_magnetar_triggers as possible_magnetar_triggers,
    read_gbm_catalog as read_gbm_catalog,
    read_triggers as read_triggers,
    with_gbm_catalog as with_gbm_catalog,
)
from .classification import (
    apply_vetoes as apply_vetoes,
    classify as classify,
    count_survivors as count_survivors,
    describe_detections as describe_detections,
    earth_columns as earth_columns,
    flag_high_activity as flag_high_activity,
    with_earth as with_earth,
)
from .localization import Localizer as Localizer
from .significance import estimate_pastro as estimate_pastro
