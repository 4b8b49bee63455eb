"""The version of magnetrawl, which every stored result records."""

__version__ = "0.3.0"
"""The package's version, which rises with every release. Each workflow rule has its own in `STAGE_VERSIONS`."""
