"""The installed version, which every stored result records."""

from importlib.metadata import version

__version__ = version("magnetrawl")
