"""The settings of a run, and the validation of the config file that gives them.

Each setting is defined once, as a field of a pydantic model, with its type, default, origin and description. The
validation, the reference page docs/settings.md and the comments that `magnetrawl init` writes all come from there.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
