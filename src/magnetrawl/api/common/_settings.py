"""The settings, JAX configuration and spectral fitter with which a call of the interface runs."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import lru_cache
from typing import Any, TypeAlias

import jax

from magnetrawl.catalog import BurstFitter
from magnetrawl.config import Channels, Config, Spectra, Window, parse_settings
from magnetrawl.gbm import Groups, cached_database
from magnetrawl.jobs import share_compiled_kernels

Settings: TypeAlias = Mapping[str, Any] | None
"""A user's changes to the settings, as a mapping from config sections to their keys and values."""


def with_changes(config: Config, settings: Settings) -> Config:
    """Return the config with the keys in `settings` replaced. All other settings keep their values."""
    if settings is None:
        return config
    given = parse_settings(settings).model_dump(exclude_unset=True)
    # `days` and `hours` select the data of a run, whereas a call of the interface is given its own times.
    sections = config.model_dump(exclude={"days", "hours"})
    # Leave the defaults of `downloads` unset, because a call waits out a server's outage only if the user asked it to.
    sections["downloads"] = config.downloads.model_dump(exclude_unset=True)
    for name, value in given.items():
        sections[name] = sections[name] | value if isinstance(value, dict) else value
    return parse_settings(sections)


@contextmanager
def kernels() -> Iterator[None]:
    """Run JAX as the workflow does: in single precision whatever the user's code has set, and with its compiled
    functions (kernels) cached on disk.
    """
    share_compiled_kernels()
    with jax.enable_x64(False):
        yield


@lru_cache(maxsize=1)
def _fitter(
    database: Any, channels: Channels, window: Window, spectra: Spectra, seed: int, saturation_hz: float
) -> BurstFitter:
    """Build the catalog's fitter, or reuse the previous one if these settings are unchanged."""
    return BurstFitter(cached_database(database), Groups(channels), window, spectra, seed, saturation_hz)


def fitter_of(config: Config) -> BurstFitter:
    """Return the catalog's fitter for a config. It is reused, because its response is large and slow to build."""
    sections = config.channels, config.window, config.spectra
    return _fitter(config.gbm.response_database, *sections, config.seed, config.vetoes.saturation_hz)
