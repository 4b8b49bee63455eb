from ._gbm_catalog import with_gbm_catalog as with_gbm_catalog
from ._import import read_gbm_catalog as read_gbm_catalog, read_triggers as read_triggers
from ._on_board import possible_magnetar_triggers as possible_magnetar_triggers
