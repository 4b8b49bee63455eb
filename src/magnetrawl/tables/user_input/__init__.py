"""Read the tables that users supply, either as CSV or in a format that astropy reads.

Every format is first turned into cells of text (a `Csv`), so that all formats share the same parsers and checks.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
