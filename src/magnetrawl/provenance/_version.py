"""The version, which every stored result records."""

__version__ = "0.3.0"
"""Of the package. It rises with every release, and each stage has its own in `STAGE_VERSIONS`."""
