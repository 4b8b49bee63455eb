"""The Parquet tables through which stages meet."""

from magnetrawl.tables._io import read_table

__all__ = ["read_table"]
