"""Stochastic placement of the templates (paper Sec. 2.2)."""

import numpy as np

from magnetrawl._seeds import generator
from magnetrawl._sky import normalized, random_directions, separation_deg
from magnetrawl.config import _search as settings
from magnetrawl.gbm._database import Database
from magnetrawl.gbm._groups import Groups
from magnetrawl.gbm._response import Response, build_response, fold
from magnetrawl.search._bank import BAND_EDGES_KEV, Bank
from magnetrawl.spectra._models import band_photons
from magnetrawl.tables._days import BANK

# Folding is cheap for many spectra and directions under one Earth, so proposals come in such batches.
_BATCHES, _SPECTRA_PER_BATCH, _DIRECTIONS_PER_BATCH = 40, 24, 32
_EARTH_RADIUS_DEG = 67
_HIGHEST_EARTH_Z = 0.3
"""Fermi rocks up to 50° from the zenith and sometimes points farther, so the Earth's centre stays mostly below it."""


def _propose(response: Response, ranges: settings.Bank, rng: np.random.Generator) -> Bank:
    """Random Band spectra from random unocculted directions."""
    earth = next(way for way in random_directions(rng, 100) if way[2] < _HIGHEST_EARTH_Z)
    directions = random_directions(rng, 10 * _DIRECTIONS_PER_BATCH)
    directions = directions[separation_deg(directions, earth) > _EARTH_RADIUS_DEG][:_DIRECTIONS_PER_BATCH]
    alpha = rng.uniform(*ranges.alpha, _SPECTRA_PER_BATCH)
    beta = rng.uniform(ranges.beta[0], np.minimum(ranges.beta[1], alpha))
    epeak_kev = np.exp(rng.uniform(*np.log(ranges.epeak_kev), _SPECTRA_PER_BATCH))
    area_cm2 = np.asarray(fold(response, band_photons(alpha, beta, epeak_kev), directions, earth)).clip(min=0)
    way, spectrum = np.indices(area_cm2.shape[:2]).reshape(2, -1)
    earths = np.tile(earth, (len(way), 1))
    return Bank(alpha[spectrum], beta[spectrum], epeak_kev[spectrum], directions[way], earths, area_cm2[way, spectrum])


def _spread(shapes: np.ndarray, count: int) -> np.ndarray:
    """Choose unit vectors one by one, each the worst matched by those before it.

    So every leading part of the bank is itself a bank, which the screen relies on.
    """
    chosen = [int(np.argmax(shapes @ shapes.mean(0)))]
    best_match = shapes @ shapes[chosen[0]]
    while len(chosen) < count:
        # The worst-matched proposal lies on the rim of the space. Its neighbour that covers most is a better choice.
        rivals = np.argpartition(shapes @ shapes[np.argmin(best_match)], -32)[-32:]
        matches = np.maximum(shapes[rivals] @ shapes.T, best_match)
        winner = np.argmin(np.square(1 - matches).sum(1))
        chosen.append(rivals[winner])
        best_match = matches[winner]
    return np.array(chosen)


def place_bank(database: Database, ranges: settings.Bank, groups: Groups, seed: int) -> Bank:
    response, rng = build_response(database, BAND_EDGES_KEV), generator(seed, "bank")
    batches = [_propose(response, ranges, rng) for _ in range(_BATCHES)]
    proposals = Bank(*(np.concatenate([getattr(batch, name) for batch in batches]) for name in BANK.names))
    # For weak signals the match of two templates is the cosine between their counts, each divided by the noise.
    shapes = normalized(proposals.grouped_cm2(groups, groups.nominal_edges_kev) / np.sqrt(groups.nominal_rates_hz))
    return proposals[_spread(shapes.astype("f4"), ranges.size)]
