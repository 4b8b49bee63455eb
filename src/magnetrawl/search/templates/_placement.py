"""Stochastic placement of the template bank (paper Sec. 2.2).

Many random spectra and directions are proposed. A subset that covers them is chosen, moved to cover them better, and
sorted so that the first few templates can serve the screening pass (the search's quick first pass). A proposal's shape
is its counts divided by the background noise and scaled to unit length, so the match of two shapes is their dot
product.

A template is the pattern of counts that a burst of one spectrum and direction gives. The bank is the set of templates
that the search tries.
"""

import json
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.sparse import csr_array

from magnetrawl.config import Bank as Settings
from magnetrawl.files import cached
from magnetrawl.gbm import Database, Groups, Response, build_response, fold
from magnetrawl.provenance import STAGE_VERSIONS, fingerprint
from magnetrawl.records import BAND_EDGES_KEV, Bank, read_bank, write_bank
from magnetrawl.sky import normalized, random_directions, separation_deg, unit_vector
from magnetrawl.spectra import band_photons, draw_spectra
from magnetrawl.stats import generator
from magnetrawl.tables import BANK

# Folding many spectra and directions is cheap if they share the Earth's direction, so proposals are drawn in such
# batches.
_BATCHES, _SPECTRA_PER_BATCH, _DIRECTIONS_PER_BATCH = 64, 12, 96
_THINNING_STEP, _RELAXATIONS = 7, 12
"""For speed, `_thin` is given only one in `_THINNING_STEP` of the proposals. `_relax` takes `_RELAXATIONS` iterations.
"""
_EARTH_RADIUS_DEG = 67
"""The Earth's angular radius as seen from Fermi."""
_ROCKING_DEG = (15, 35, 50, 50, 50, 50, 50, 60)
"""The angles between Fermi's z axis and the zenith that are drawn from: mostly the survey's 50°, and smaller ones for
the slews between pointing north and south of the orbit.
"""


def _propose(response: Response, settings: Settings, rng: np.random.Generator) -> Bank:
    """Draw one batch of proposals: random Band spectra from random unocculted directions, for one direction of the
    Earth.
    """
    # In the spacecraft's frame, the Earth's elevation is −90° when the z axis points to the zenith.
    earth = unit_vector(rng.uniform(0, 360), rng.choice(_ROCKING_DEG) - 90)
    # Draw far more directions than are needed, since the Earth hides some of them.
    directions = random_directions(rng, 10 * _DIRECTIONS_PER_BATCH)
    directions = directions[separation_deg(directions, earth) > _EARTH_RADIUS_DEG][:_DIRECTIONS_PER_BATCH]
    magnetar_like = round((1 if settings.tuning == "magnetar" else settings.magnetar_share) * _SPECTRA_PER_BATCH)
    spectra = (
        draw_spectra(settings.magnetars, rng, magnetar_like),
        draw_spectra(settings, rng, _SPECTRA_PER_BATCH - magnetar_like),
    )
    alpha, beta, epeak_kev = np.concatenate(spectra).T
    area_cm2 = np.asarray(fold(response, band_photons(alpha, beta, epeak_kev), directions, earth)).clip(min=0)
    direction_index, spectrum = np.indices(area_cm2.shape[:2]).reshape(2, -1)
    earths = np.tile(earth, (len(direction_index), 1))
    return Bank(
        alpha[spectrum],
        beta[spectrum],
        epeak_kev[spectrum],
        directions[direction_index],
        earths,
        area_cm2[direction_index, spectrum],
    )


def _thin(shapes: np.ndarray, count: int) -> np.ndarray:
    """Choose `count` proposals and return their indices. Each is the one that those chosen before it match worst."""
    chosen, best_match = [0], shapes @ shapes[0]
    while len(chosen) < count:
        chosen.append(int(np.argmin(best_match)))
        best_match = np.maximum(best_match, shapes @ shapes[chosen[-1]])
    return np.array(chosen)


def _relax(shapes: np.ndarray, chosen: np.ndarray) -> csr_array:
    """Move each template to the weighted mean of the proposals that it matches best (Lloyd's algorithm).

    `_thin` leaves templates on the boundary of the parameter space, where half their coverage is wasted. Poorly matched
    proposals get the most weight. Return each template's weights on the proposals, (templates, proposals).
    """
    templates, count = shapes[chosen], len(chosen)
    for _ in range(_RELAXATIONS):
        best_template = np.concatenate([(part @ templates.T).argmax(1) for part in np.array_split(shapes, 64)])
        # The extra 0.001 gives even a perfectly matched proposal some weight.
        mismatch = 1.001 - np.einsum("pg,pg->p", shapes, templates[best_template])
        # A tiny weight on its original proposal keeps a template defined even if it is no proposal's best match.
        indices = np.append(best_template, np.arange(count)), np.append(np.arange(len(shapes)), chosen)
        weights = csr_array((np.append(mismatch, np.full(count, 1e-6, "f4")), indices), (count, len(shapes)))
        templates = normalized(weights @ shapes)
    return weights


def _coarse_to_fine(shapes: np.ndarray) -> np.ndarray:
    """Return an order of the templates in which the first few always cover the others well, as the screening pass
    needs.
    """
    # The fourth power of the mismatch makes the worst-covered templates count most. Only the first 256 are ordered.
    losses, least_loss = (1 - shapes @ shapes.T) ** 4, np.ones(len(shapes), "f4")
    order: list[int] = []
    for _ in range(min(len(shapes), 256)):
        loss = np.minimum(losses, least_loss).sum(1)
        loss[order] = np.inf
        order.append(int(np.argmin(loss)))
        least_loss = np.minimum(least_loss, losses[order[-1]])
    return np.append(order, np.setdiff1d(np.arange(len(shapes)), order))


def place_bank(database: Database, settings: Settings, groups: Groups, seed: int) -> Bank:
    """Place the template bank.

    Each template is an average of proposals, and is labelled with the spectrum and direction of the proposal that it
    matches best.
    """
    response, rng = build_response(database, BAND_EDGES_KEV), generator(seed, "bank")
    batches = [_propose(response, settings, rng) for _ in range(_BATCHES)]
    proposals = Bank(*(np.concatenate([getattr(batch, name) for batch in batches]) for name in BANK.names))
    # For weak signals the match of two templates is the cosine between their counts, each divided by the noise.
    whitened = proposals.grouped_cm2(groups, groups.nominal_edges_kev) / np.sqrt(groups.nominal_rates_hz).astype("f4")
    shapes, length = normalized(whitened), np.linalg.norm(whitened, axis=1)

    # `settings.size` is the number of templates.
    weights = _relax(shapes, _THINNING_STEP * _thin(shapes[::_THINNING_STEP].copy(), settings.size))
    templates = normalized(weights @ shapes)
    best_proposal = np.concatenate([(part @ shapes.T).argmax(1) for part in np.array_split(templates, 16)])
    # Average the proposals at equal SNR, and then restore the scale of the proposal that labels the template.
    mean_cm2 = weights @ (proposals.area_cm2 / length[:, None]) / weights.sum(1)[:, None]
    return replace(proposals[best_proposal], area_cm2=mean_cm2 * length[best_proposal, None])[
        _coarse_to_fine(templates)
    ]


def cached_bank(database: Database, settings: Settings, groups: Groups, seed: int, *, refresh: bool = False) -> Bank:
    """Return the template bank from the user's cache, placing and storing it first if it is not there.

    Parameters
    ----------
    database
        The detector response database.
    settings
        The config's section `bank`.
    groups
        The channel groups, in which the match of two templates is computed.
    seed
        The run's seed.
    refresh
        Whether to place the bank again even if it is cached.

    Returns
    -------
    Bank
        The templates.
    """
    # The first item is the version number of the code that prepares the response database.
    depends_on = STAGE_VERSIONS["fetch_response"], settings.model_dump(), groups.settings.model_dump(), str(seed)
    # Integers are converted to floats, since a default may be an integer where the same value from a config is a float.
    key = fingerprint("place_bank", json.loads(json.dumps(depends_on), parse_int=float))
    make = partial(place_bank, database, settings, groups, seed)
    return cached(f"banks/{key}.parquet", make, write_bank, read_bank, refresh=refresh)
