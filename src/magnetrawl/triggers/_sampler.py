"""Markov chains on the sphere and the Band parameters: differential-evolution Metropolis with a tempered warm-up.

Each proposal is the difference of two points in an archive (ter Braak & Vrugt 2008), so steps take the posterior's
own size and shape, from a tenth of a degree to the whole sky, and can hop between modes. Once samples are kept the
archive changes only when the chains are lengthened, so they are nearly independent, as their diagnostics assume.
"""

from dataclasses import dataclass

import jax
import jax.numpy as jnp
import numpy as np
from arviz_stats.base import array_stats
from scipy.special import softmax

from magnetrawl.config._triggers import Localization
from magnetrawl.triggers._posterior import Likelihood, draw_from_prior

_CHAINS, _STEPS_PER_LEG = 32, 50
_SETTLING_LEGS, _FIRST_LEGS, _MAX_LEGS = 3, 10, 150
_KEPT_DRAWS = 100
_SURVIVING_SHARE = 0.3
"""Each cooling step keeps this share of the effective number of points."""


@dataclass(frozen=True)
class Posterior:
    points: np.ndarray
    """(chains, draws, 6)."""
    log_likelihood: np.ndarray
    """(chains, draws)."""
    best: np.ndarray
    """The point of maximum likelihood."""
    effective_samples: float
    r_hat: float
    converged: bool


def _rotated(vectors: jax.Array, turns: jax.Array) -> jax.Array:
    """Rotate by twice the arctangent of each turn's length (the Cayley form, whose negative is its inverse)."""
    swing = jnp.cross(turns, vectors)
    turned = vectors + 2 * (swing + jnp.cross(turns, swing)) / (1 + (turns**2).sum(-1, keepdims=True))
    return turned / jnp.linalg.norm(turned, axis=-1, keepdims=True)


@jax.jit
def _walk(
    likelihood: Likelihood, bounds: jax.Array, coldness: float, start: jax.Array, moves: jax.Array, dice: jax.Array
) -> tuple[jax.Array, jax.Array]:
    """Metropolis steps for all chains at once. Returns points and log likelihoods, with steps on the first axis."""
    State = tuple[jax.Array, jax.Array]

    def step(state: State, randoms: State) -> tuple[State, State]:
        (points, log_likelihood), (move, tolerated_loss) = state, randoms
        spectra = points[:, 3:] + move[:, 3:]
        allowed = ((bounds[0] <= spectra) & (spectra <= bounds[1])).all(1) & (spectra[:, 1] < spectra[:, 0])
        proposed = jnp.hstack(
            [_rotated(points[:, :3], move[:, :3]), jnp.where(allowed[:, None], spectra, points[:, 3:])]
        )
        proposed_log_likelihood = likelihood.at(proposed)
        accepted = allowed & (tolerated_loss > coldness * (log_likelihood - proposed_log_likelihood))
        state = (
            jnp.where(accepted[:, None], proposed, points),
            jnp.where(accepted, proposed_log_likelihood, log_likelihood),
        )
        return state, state

    return jax.lax.scan(step, (start, likelihood.at(start)), (moves, dice))[1]


def _moves(archive: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Symmetric proposals, (steps, chains, 6): a turn on the sky and a shift of the spectrum."""
    shape = _STEPS_PER_LEG, _CHAINS
    first, second = archive[rng.integers(len(archive), size=(2, *shape))]
    closeness = 1 + (first[..., :3] * second[..., :3]).sum(-1, keepdims=True)
    turn = np.cross(first[..., :3], second[..., :3]) / np.maximum(closeness, 0.01)
    moves = np.concatenate([turn, second[..., 3:] - first[..., 3:]], axis=-1)
    # A little jitter keeps the walk alive should the archive collapse.
    moves += rng.normal(0, 1e-4, moves.shape)
    # Full differences hop between modes and shorter ones follow curved ridges. Moving only some parameters helps both.
    blocks = np.array([[1, 1, 1, 1, 1, 1], [1, 1, 1, 0, 0, 0], [0, 0, 0, 1, 1, 1], [0, 0, 0, 1, 0, 1]])
    return moves * blocks[rng.choice(4, shape, p=[0.4, 0.2, 0.2, 0.2])] * rng.choice([1, 1, 0.7, 0.4], (*shape, 1))


def _cooler(coldness: float, log_likelihood: np.ndarray) -> float:
    """The next inverse temperature on the way to 1."""
    candidates = np.minimum(coldness * 1.3 ** np.arange(1, 16), 1)
    weights = softmax(np.outer(candidates - coldness, log_likelihood), axis=1)
    surviving = 1 / np.square(weights).sum(1) / len(log_likelihood)
    return float(candidates[np.count_nonzero(surviving[1:] > _SURVIVING_SHARE)])


class _Chains:
    def __init__(
        self, likelihood: Likelihood, start: np.ndarray, prior: Localization, rng: np.random.Generator
    ) -> None:
        self.likelihood, self.prior, self.rng = likelihood, prior, rng
        self.bounds = np.column_stack([prior.alpha, prior.beta, np.log(prior.epeak_kev)])
        spectrum = start[3:].clip(*self.bounds)
        spectrum[1] = max(min(spectrum[1], spectrum[0] - 0.01), prior.beta[0])
        self.points = np.tile([*start[:3], *spectrum], (_CHAINS, 1))
        self.archive = draw_from_prior(prior, rng, 1000)

    def walk(self, legs: int, coldness: float = 1.0) -> tuple[np.ndarray, np.ndarray]:
        walked = []
        for _ in range(legs):
            moves, dice = _moves(self.archive, self.rng), self.rng.exponential(size=(_STEPS_PER_LEG, _CHAINS))
            if self.prior.epeak_prior == "uniform":
                # The walk is in log E_peak, where that prior grows as E_peak.
                dice += moves[..., 5]
            walked.append(jax.device_get(_walk(self.likelihood, self.bounds, coldness, self.points, moves, dice)))
            self.points = walked[-1][0][-1].astype(float)
        points, log_likelihood = (np.concatenate(arrays).astype(float) for arrays in zip(*walked, strict=True))
        return points, log_likelihood

    def resample(self, points: np.ndarray, log_weights: np.ndarray) -> None:
        """Restart from, and build the archive of, these points drawn by weight."""
        self.archive = self.rng.choice(points.reshape(-1, 6), 1000, p=softmax(log_weights.ravel()))
        self.points = self.archive[:_CHAINS]

    def warm_up(self, snr: float) -> None:
        """Begin so hot that the chains roam the whole prior, and cool until they sample the posterior."""
        coldness = min(4 / snr**2, 1.0)
        self.walk(1, coldness)
        while coldness < 1:
            points, log_likelihood = self.walk(1, coldness)
            cooler = _cooler(coldness, log_likelihood.ravel())
            self.resample(points, (cooler - coldness) * log_likelihood)
            coldness = cooler
        self.archive = self.walk(1)[0].reshape(-1, 6)
        self.archive = self.walk(_SETTLING_LEGS)[0].reshape(-1, 6)

    def climb(self, points: np.ndarray, log_likelihood: np.ndarray) -> np.ndarray:
        """Cool far below the posterior's temperature to find the maximum."""
        for coldness in (8.0, 64.0):
            self.resample(points, coldness / 4 * log_likelihood)
            points, log_likelihood = self.walk(1, coldness)
        return points.reshape(-1, 6)[np.argmax(log_likelihood)]


def _diagnose(draws: np.ndarray) -> tuple[float, float]:
    """The worst effective sample size and R-hat among (parameters, chains, draws)."""
    return float(np.min(array_stats.ess(draws))), float(np.max(array_stats.rhat(draws)))


def sample(
    likelihood: Likelihood, start: np.ndarray, snr: float, settings: Localization, rng: np.random.Generator
) -> Posterior:
    """Sample from one starting point, lengthening the chains until the thinned draws have converged."""
    chains = _Chains(likelihood, start, settings, rng)
    chains.warm_up(snr)
    points, log_likelihood = chains.walk(_FIRST_LEGS)
    while True:
        kept = np.linspace(0, len(points) - 1, _KEPT_DRAWS).astype(int)
        effective_samples, r_hat = _diagnose(points[kept].T)
        converged = effective_samples >= settings.min_effective_samples and r_hat <= settings.max_r_hat
        if converged or len(points) >= _MAX_LEGS * _STEPS_PER_LEG:
            break
        chains.archive = points.reshape(-1, 6)
        more = chains.walk(len(points) // _STEPS_PER_LEG // 2)
        points, log_likelihood = np.concatenate([points, more[0]]), np.concatenate([log_likelihood, more[1]])
    best = chains.climb(points, log_likelihood)
    return Posterior(points[kept].swapaxes(0, 1), log_likelihood[kept].T, best, effective_samples, r_hat, converged)
