"""Record what produced each result: the versions of the stages and packages, the settings and the inputs."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
