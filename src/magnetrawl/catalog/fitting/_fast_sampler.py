"""The default sampler of the spectral fits."""

import jax
import jax.numpy as jnp
import numpy as np
from scipy.special import xlogy

from magnetrawl.catalog.fitting._likelihood import Spectrum, log_likelihood
from magnetrawl.catalog.fitting._models import Model
from magnetrawl.config import Spectra
from magnetrawl.kernels import jitted
from magnetrawl.spectra import ARCHIVE_SIZE, CHAINS, STEPS_PER_BATCH, Chains, Posterior

EDGE = 1e-6
"""Points keep this far from the cube's faces, where some models are undefined."""
_LEGS_PER_PARAMETER = 3


@jitted(static_count=1)
def _walk(
    model: Model, spectrum: Spectrum, coldness: float, start: jax.Array, moves: jax.Array, dice: jax.Array
) -> tuple[jax.Array, jax.Array]:
    State = tuple[jax.Array, jax.Array]

    def step(state: State, randoms: State) -> tuple[State, State]:
        (points, current), (move, tolerated_loss) = state, randoms
        inside = (jnp.abs(points + move - 0.5) < 0.5 - EDGE).all(1, keepdims=True)
        proposed = jnp.where(inside, points + move, points)
        trial = log_likelihood(model, spectrum, proposed)
        accepted = tolerated_loss > coldness * (current - trial) + model.log_prior(points) - model.log_prior(proposed)
        state = jnp.where(accepted[:, None], proposed, points), jnp.where(accepted, trial, current)
        return state, state

    # A first step that stays and is always accepted evaluates the start, so the likelihood is compiled only once.
    randoms = jnp.pad(moves, ((1, 0), (0, 0), (0, 0))), jnp.pad(dice, ((1, 0), (0, 0)), constant_values=np.inf)
    points, log_likelihoods = jax.lax.scan(step, (start, jnp.zeros(len(start))), randoms)[1]
    return points[1:], log_likelihoods[1:]


class _CubeChains(Chains):
    def __init__(self, model: Model, spectrum: Spectrum, rng: np.random.Generator) -> None:
        self.model, self.spectrum = model, spectrum
        archive = rng.uniform(EDGE, 1 - EDGE, (ARCHIVE_SIZE, len(model.priors)))
        super().__init__(archive[:CHAINS], archive, rng)

    def run_batch(self, coldness: float) -> tuple[np.ndarray, np.ndarray]:
        shape = STEPS_PER_BATCH, CHAINS
        first, second = self.archive[self.rng.integers(len(self.archive), size=(2, *shape))]
        # Full differences hop between modes, and short ones follow ridges. Moves along one axis run down the arms of a
        # posterior in which a parameter has lost its meaning.
        moves = (second - first) * self.rng.choice([1, 1, 0.6, 0.2], (*shape, 1))
        axes = np.eye(first.shape[-1])[self.rng.integers(first.shape[-1], size=shape)]
        moves *= np.where(self.rng.uniform(size=(*shape, 1)) < 0.3, axes, 1)
        moves += self.rng.normal(0, 1e-5, moves.shape)
        dice = self.rng.exponential(size=shape)
        return jax.device_get(_walk(self.model, self.spectrum, coldness, self.points, moves, dice))


def sample_quickly(model: Model, spectrum: Spectrum, settings: Spectra, rng: np.random.Generator) -> Posterior:
    """Points are in the model's cube."""
    counts, background = np.asarray(spectrum.counts, float), np.asarray(spectrum.background, float) + 1e-20
    snr = np.sqrt(2 * np.sum(xlogy(counts, counts / background) - counts + background))
    return _CubeChains(model, spectrum, rng).sample(
        snr,
        first_batches=_LEGS_PER_PARAMETER * len(model.priors),
        min_effective_samples=settings.min_effective_samples,
        max_r_hat=settings.max_r_hat,
    )
