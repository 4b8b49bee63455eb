"""The Parquet tables in which the stages of the workflow store their results, and the readers of users' own tables."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
