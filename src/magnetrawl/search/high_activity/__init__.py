"""The statistics that show a solar flare, a bright pulsar or the South Atlantic Anomaly around a trigger."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
