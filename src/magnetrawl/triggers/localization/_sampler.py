"""Markov chains on the sphere and the Band parameters, for posteriors from a tenth of a degree to the whole sky."""

import numpy as np

from magnetrawl.config import Localization
from magnetrawl.kernels import compiled_strictly
from magnetrawl.spectra import ARCHIVE_SIZE, CHAINS, STEPS_PER_BATCH, Chains, Posterior
from magnetrawl.triggers.localization._likelihood import Likelihood, at_points
from magnetrawl.triggers.localization._posterior import draw_from_prior
from magnetrawl.triggers.localization._proposal import Outline, draw, log_densities

_FIRST_LEGS = 5
_LOST_MODE = 3
"""Chains that all lie this far below the highest log likelihood that was met have lost its mode."""
# Full differences hop between modes and shorter ones follow curved ridges. Moving only some parameters helps both.
_BLOCKS = np.array([[1, 1, 1, 1, 1, 1]] * 2 + [[1, 1, 1, 0, 0, 0], [0, 0, 0, 1, 1, 1], [0, 0, 0, 1, 0, 1]])
_SCALES = np.concatenate([_BLOCKS * length for length in (1, 1, 0.7, 0.4)])
_JITTER = 2e-4
"""It keeps the walk alive should the archive collapse."""

_Vector = tuple[float, float, float]


@compiled_strictly
def _cross(a: _Vector, b: _Vector) -> _Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@compiled_strictly
def _draw_move(archive: np.ndarray, rng: np.random.Generator, move: np.ndarray) -> None:
    """A symmetric proposal: the turn on the sky and the shift of the spectrum between two points of the archive."""
    first, second = int(rng.random() * len(archive)), int(rng.random() * len(archive))
    a, b = (
        (archive[first, 0], archive[first, 1], archive[first, 2]),
        (archive[second, 0], archive[second, 1], archive[second, 2]),
    )
    turn, closeness = _cross(a, b), max(1 + a[0] * b[0] + a[1] * b[1] + a[2] * b[2], 0.01)
    for axis in range(3):
        move[axis] = turn[axis] / closeness
        move[3 + axis] = archive[second, 3 + axis] - archive[first, 3 + axis]
    kind = int(rng.random() * len(_SCALES))
    for axis in range(6):
        move[axis] = (move[axis] + _JITTER * (2 * rng.random() - 1)) * _SCALES[kind, axis]


@compiled_strictly
def _apply_move(points: np.ndarray, chain: int, move: np.ndarray, moved: np.ndarray, row: int) -> None:
    """The turn is by twice the arctangent of its length (the Cayley form, whose negative is its inverse)."""
    turn, vector = (move[0], move[1], move[2]), (points[chain, 0], points[chain, 1], points[chain, 2])
    swing = _cross(turn, vector)
    inward, scale = _cross(turn, swing), 2 / (1 + turn[0] ** 2 + turn[1] ** 2 + turn[2] ** 2)
    for axis in range(3):
        moved[row, axis] = vector[axis] + scale * (swing[axis] + inward[axis])
        moved[row, 3 + axis] = points[chain, 3 + axis] + move[3 + axis]


@compiled_strictly
def _walk(
    likelihood: Likelihood,
    bounds: np.ndarray,
    epeak_power: float,
    coldness: float,
    steps: int,
    start: np.ndarray,
    archive: np.ndarray,
    outline: Outline,
    rng: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray]:
    """Metropolis steps for all chains at once. Returns points and log likelihoods, with steps on the first axis.

    At the posterior's own temperature, every second step is a jump to a draw from the outline. The steps between
    them free a chain from where the outline is too thin.

    The walk is in log E_peak, where the prior grows as E_peak to `epeak_power`.
    """
    points, current = start.copy(), at_points(likelihood, start)
    walked, log_likelihoods = np.empty((steps, len(start), 6)), np.empty((steps, len(start)))
    move, proposed, owners = np.empty(6), np.empty_like(start), np.empty(len(start), np.int64)
    for step in range(steps):
        count, is_jump = 0, coldness == 1 and step % 2 == 1
        for chain in range(len(points)):
            is_allowed = True
            if is_jump:
                is_allowed = draw(outline, rng, proposed, count)
            else:
                _draw_move(archive, rng, move)
                _apply_move(points, chain, move, proposed, count)
            is_allowed &= proposed[count, 4] < proposed[count, 3]
            for axis in range(3):
                is_allowed &= bounds[0, axis] <= proposed[count, 3 + axis] <= bounds[1, axis]
            if is_allowed:
                owners[count], count = chain, count + 1
        hastings = np.zeros(count)
        if is_jump:
            hastings = log_densities(outline, points[owners[:count]]) - log_densities(outline, proposed[:count])
        for row, trial in enumerate(at_points(likelihood, proposed[:count])):
            chain = owners[row]
            gain = coldness * (trial - current[chain]) + epeak_power * (proposed[row, 5] - points[chain, 5])
            if gain + hastings[row] > np.log(rng.random()):
                current[chain] = trial
                for axis in range(6):
                    points[chain, axis] = proposed[row, axis]
        for chain in range(len(points)):
            log_likelihoods[step, chain] = current[chain]
            for axis in range(6):
                walked[step, chain, axis] = points[chain, axis]
    return walked, log_likelihoods


class _SkyChains(Chains):
    burn_in_batches, maximizing_inverse_temperatures = 1, (8.0, 64.0, 512.0)
    max_rise = 2.0

    def __init__(
        self, likelihood: Likelihood, start: np.ndarray, prior: Localization, rng: np.random.Generator
    ) -> None:
        self.likelihood, self.prior = likelihood, prior
        self.bounds = np.column_stack([prior.alpha, prior.beta, np.log(prior.epeak_kev)])
        spectrum = start[3:].clip(*self.bounds)
        spectrum[1] = max(min(spectrum[1], spectrum[0] - 0.01), prior.beta[0])
        self._best = np.array([*start[:3], *spectrum])
        self._highest = at_points(likelihood, self._best[None])[0]
        super().__init__(np.tile(self._best, (CHAINS, 1)), draw_from_prior(prior, rng, ARCHIVE_SIZE), rng)
        self._outline, self._outlined = Outline.of(self.archive, rng), self.archive

    def run_batch(self, coldness: float) -> tuple[np.ndarray, np.ndarray]:
        epeak_power = 1.0 if self.prior.epeak_prior == "uniform" else 0.0
        start, archive = np.ascontiguousarray(self.points), np.ascontiguousarray(self.archive)
        if coldness == 1 and self._outlined is not self.archive:
            self._outline, self._outlined = Outline.of(archive, self.rng), self.archive
        # Legs that only find the way may be short. The coldest one gives the maximum.
        steps = STEPS_PER_BATCH if coldness in (1.0, self.maximizing_inverse_temperatures[-1]) else STEPS_PER_BATCH // 2
        points, log_likelihood = _walk(
            self.likelihood, self.bounds, epeak_power, float(coldness), steps, start, archive, self._outline, self.rng
        )
        if log_likelihood.max() > self._highest:
            self._best, self._highest = self._pooled(points)[log_likelihood.argmax()], log_likelihood.max()
        return points, log_likelihood

    def _settle(self) -> None:
        """Cooling can lose a narrow mode to a broad, poorer one, as a very soft burst to a power law."""
        if at_points(self.likelihood, self.archive).max() < self._highest - _LOST_MODE:
            self.points = np.vstack([np.tile(self._best, (CHAINS // 2, 1)), self.points[CHAINS // 2 :]])
            super()._settle()
        super()._settle()


def sample(
    likelihood: Likelihood, start: np.ndarray, snr: float, settings: Localization, rng: np.random.Generator
) -> Posterior:
    """Sample from one starting point."""
    return _SkyChains(likelihood, start, settings, rng).sample(
        snr,
        first_batches=_FIRST_LEGS,
        min_effective_samples=settings.min_effective_samples,
        max_r_hat=settings.max_r_hat,
    )
