"""The settings: their defaults, their validation and their reference page come from one model."""

from magnetrawl.config._load import parse_config

__all__ = ["parse_config"]
