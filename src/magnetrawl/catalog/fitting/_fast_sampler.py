"""The default sampler of the spectral fits: the differential-evolution chains of `spectra`, stepped with JAX.

The chains move in the unit cube, which has one coordinate from 0 to 1 for each parameter of a photon model. Each
proposed step is the difference of two points from an archive of earlier points. The log likelihood is tempered: it is
multiplied by an inverse temperature, which rises to 1 during the warm-up.
"""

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
"""Points stay this far from the faces of the unit cube, where some models are undefined."""
_BATCHES_PER_PARAMETER = 3
"""Convergence is first tested after this many batches of steps for each of the model's parameters."""


@jitted(static_count=1)
def _metropolis_steps(
    model: Model,
    spectrum: Spectrum,
    inverse_temperature: float,
    start: jax.Array,
    moves: jax.Array,
    tolerated_losses: jax.Array,
) -> tuple[jax.Array, jax.Array]:
    """Take Metropolis steps, and return the points and log likelihoods after each, with leading axes (steps, chains).

    `moves` are the proposed steps. `tolerated_losses` are exponential random numbers: a step is accepted if it lowers
    the tempered log posterior by less than its number.
    """
    State = tuple[jax.Array, jax.Array]

    def step(state: State, randoms: State) -> tuple[State, State]:
        (points, current), (move, tolerated_loss) = state, randoms
        # A chain whose step would leave the cube stays where it is.
        inside = (jnp.abs(points + move - 0.5) < 0.5 - EDGE).all(1, keepdims=True)
        proposed = jnp.where(inside, points + move, points)
        trial = log_likelihood(model, spectrum, proposed)
        accepted = tolerated_loss > inverse_temperature * (current - trial) + model.log_prior(points) - model.log_prior(
            proposed
        )
        state = jnp.where(accepted[:, None], proposed, points), jnp.where(accepted, trial, current)
        return state, state

    # An extra first step, of zero length and always accepted, gives the likelihood at the starting points. Evaluating
    # them separately would compile the likelihood twice.
    randoms = (
        jnp.pad(moves, ((1, 0), (0, 0), (0, 0))),
        jnp.pad(tolerated_losses, ((1, 0), (0, 0)), constant_values=np.inf),
    )
    points, log_likelihoods = jax.lax.scan(step, (start, jnp.zeros(len(start))), randoms)[1]
    return points[1:], log_likelihoods[1:]


class _CubeChains(Chains):
    """The chains of one photon model, in its unit cube. They start at uniformly random points."""

    def __init__(self, model: Model, spectrum: Spectrum, rng: np.random.Generator) -> None:
        self.model, self.spectrum = model, spectrum
        archive = rng.uniform(EDGE, 1 - EDGE, (ARCHIVE_SIZE, len(model.priors)))
        super().__init__(archive[:CHAINS], archive, rng)

    def run_batch(self, inverse_temperature: float) -> tuple[np.ndarray, np.ndarray]:
        """Draw one batch of proposed steps from the archive, and accept or reject each."""
        shape = STEPS_PER_BATCH, CHAINS
        first, second = self.archive[self.rng.integers(len(self.archive), size=(2, *shape))]
        # Full differences jump between modes, and shortened ones follow narrow ridges. Steps along one axis explore
        # the parts of a posterior in which that parameter no longer affects the spectrum.
        moves = (second - first) * self.rng.choice([1, 1, 0.6, 0.2], (*shape, 1))
        axes = np.eye(first.shape[-1])[self.rng.integers(first.shape[-1], size=shape)]
        moves *= np.where(self.rng.uniform(size=(*shape, 1)) < 0.3, axes, 1)
        moves += self.rng.normal(0, 1e-5, moves.shape)
        tolerated_losses = self.rng.exponential(size=shape)
        return jax.device_get(
            _metropolis_steps(self.model, self.spectrum, inverse_temperature, self.points, moves, tolerated_losses)
        )


def sample_quickly(model: Model, spectrum: Spectrum, settings: Spectra, rng: np.random.Generator) -> Posterior:
    """Sample a photon model's posterior for a count spectrum. The samples are points in the model's unit cube."""
    counts, background = np.asarray(spectrum.counts, float), np.asarray(spectrum.background, float) + 1e-20
    # The SNR is the root of the Poisson deviance of the background alone. It sets the first temperature.
    snr = np.sqrt(2 * np.sum(xlogy(counts, counts / background) - counts + background))
    return _CubeChains(model, spectrum, rng).sample(
        snr,
        first_batches=_BATCHES_PER_PARAMETER * len(model.priors),
        min_effective_samples=settings.min_effective_samples,
        max_r_hat=settings.max_r_hat,
    )
