"""Sample a trigger's position and Band parameters with Markov chains.

The posterior may be a tenth of a degree wide, or cover the whole sky. The moves are differences between points in an
archive of earlier samples (differential evolution), so they adapt to its size. `spectra.Chains` controls the tempering
and tests the convergence.

A point is six numbers: a unit vector in the spacecraft frame, and the Band spectrum's α, β and log E_peak. Tempering
raises the likelihood to a power, the inverse temperature: below 1 the chains roam, at 1 they sample the posterior, and
above 1 they climb to its maximum.
"""

import numpy as np

from magnetrawl.config import Localization
from magnetrawl.kernels import compiled_strictly
from magnetrawl.spectra import ARCHIVE_SIZE, CHAINS, STEPS_PER_BATCH, Chains, Posterior
from magnetrawl.triggers.localization._band_response import draw_from_prior
from magnetrawl.triggers.localization._likelihood import Likelihood, at_points
from magnetrawl.triggers.localization._proposal import Proposal, draw, log_densities

_FIRST_BATCHES = 5
"""The number of batches of steps that are sampled before the convergence is first tested."""
_LOST_MODE = 3
"""If all samples lie this far below the highest log likelihood seen so far, the chains have lost that mode."""
# Full-length moves hop between modes, and shorter ones follow curved ridges. Moving only some of the parameters helps
# with both.
_BLOCKS = np.array([[1, 1, 1, 1, 1, 1]] * 2 + [[1, 1, 1, 0, 0, 0], [0, 0, 0, 1, 1, 1], [0, 0, 0, 1, 0, 1]])
"""Each row marks what a move changes: the three components of the rotation, then α, β and log E_peak."""
_SCALES = np.concatenate([_BLOCKS * length for length in (1, 1, 0.7, 0.4)])
_JITTER = 2e-4
"""The size of a small random step that is added to each move, so that chains still move if the archive collapses."""

_Vector = tuple[float, float, float]


@compiled_strictly
def _cross(a: _Vector, b: _Vector) -> _Vector:
    """Return the cross product of two vectors."""
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@compiled_strictly
def _draw_move(archive: np.ndarray, rng: np.random.Generator, move: np.ndarray) -> None:
    """Draw a symmetric move into `move`: the rotation and the change of spectrum between two archived points."""
    first, second = int(rng.random() * len(archive)), int(rng.random() * len(archive))
    a, b = (
        (archive[first, 0], archive[first, 1], archive[first, 2]),
        (archive[second, 0], archive[second, 1], archive[second, 2]),
    )
    # The rotation vector from a to b is (a × b) / (1 + a · b). The limit keeps it finite for opposite directions.
    rotation, closeness = _cross(a, b), max(1 + a[0] * b[0] + a[1] * b[1] + a[2] * b[2], 0.01)
    for axis in range(3):
        move[axis] = rotation[axis] / closeness
        move[3 + axis] = archive[second, 3 + axis] - archive[first, 3 + axis]
    kind = int(rng.random() * len(_SCALES))
    for axis in range(6):
        move[axis] = (move[axis] + _JITTER * (2 * rng.random() - 1)) * _SCALES[kind, axis]


@compiled_strictly
def _apply_move(points: np.ndarray, chain: int, move: np.ndarray, moved: np.ndarray, row: int) -> None:
    """Write a chain's moved point into a row of `moved`.

    The rotation angle is twice the arctangent of the rotation vector's length. In this Cayley form, the negative vector
    gives the inverse rotation.
    """
    rotation, vector = (move[0], move[1], move[2]), (points[chain, 0], points[chain, 1], points[chain, 2])
    swing = _cross(rotation, vector)
    inward, scale = _cross(rotation, swing), 2 / (1 + rotation[0] ** 2 + rotation[1] ** 2 + rotation[2] ** 2)
    for axis in range(3):
        moved[row, axis] = vector[axis] + scale * (swing[axis] + inward[axis])
        moved[row, 3 + axis] = points[chain, 3 + axis] + move[3 + axis]


@compiled_strictly
def _walk(
    likelihood: Likelihood,
    bounds: np.ndarray,
    epeak_power: float,
    inverse_temperature: float,
    steps: int,
    start: np.ndarray,
    archive: np.ndarray,
    proposal: Proposal,
    rng: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray]:
    """Take Metropolis–Hastings steps with all chains. Return the points and log likelihoods, with the steps first.

    At an inverse temperature of 1, every second step is a jump to a draw from the proposal distribution. The steps in
    between free a chain from places where that distribution's density is too low.

    The chains move in log E_peak, in which the prior's density is proportional to E_peak ** `epeak_power`.
    """
    points, current = start.copy(), at_points(likelihood, start)
    walked, log_likelihoods = np.empty((steps, len(start), 6)), np.empty((steps, len(start)))
    move, proposed, chain_of_row = np.empty(6), np.empty_like(start), np.empty(len(start), np.int64)
    for step in range(steps):
        count, is_jump = 0, inverse_temperature == 1 and step % 2 == 1
        for chain in range(len(points)):
            is_allowed = True
            if is_jump:
                is_allowed = draw(proposal, rng, proposed, count)
            else:
                _draw_move(archive, rng, move)
                _apply_move(points, chain, move, proposed, count)
            # A Band spectrum needs β < α.
            is_allowed &= proposed[count, 4] < proposed[count, 3]
            for axis in range(3):
                is_allowed &= bounds[0, axis] <= proposed[count, 3 + axis] <= bounds[1, axis]
            if is_allowed:
                chain_of_row[count], count = chain, count + 1
        # A jump is not symmetric, so its acceptance needs the ratio of the proposal's densities.
        hastings = np.zeros(count)
        if is_jump:
            hastings = log_densities(proposal, points[chain_of_row[:count]]) - log_densities(proposal, proposed[:count])
        for row, trial in enumerate(at_points(likelihood, proposed[:count])):
            chain = chain_of_row[row]
            log_ratio = inverse_temperature * (trial - current[chain]) + epeak_power * (
                proposed[row, 5] - points[chain, 5]
            )
            if log_ratio + hastings[row] > np.log(rng.random()):
                current[chain] = trial
                for axis in range(6):
                    points[chain, axis] = proposed[row, axis]
        for chain in range(len(points)):
            log_likelihoods[step, chain] = current[chain]
            for axis in range(6):
                walked[step, chain, axis] = points[chain, axis]
    return walked, log_likelihoods


class _SkyChains(Chains):
    """The Markov chains of one trigger's localization. They remember the best point seen so far."""

    burn_in_batches, maximizing_inverse_temperatures = 1, (8.0, 64.0, 512.0)
    # If the mean log likelihood rises by more than this, the chains have found a better mode and restart from it.
    max_rise = 2.0

    def __init__(
        self, likelihood: Likelihood, start: np.ndarray, prior: Localization, rng: np.random.Generator
    ) -> None:
        self.likelihood, self.prior = likelihood, prior
        self.bounds = np.column_stack([prior.alpha, prior.beta, np.log(prior.epeak_kev)])
        # Move the starting spectrum into the prior's range, with β below α.
        spectrum = start[3:].clip(*self.bounds)
        spectrum[1] = max(min(spectrum[1], spectrum[0] - 0.01), prior.beta[0])
        self._best = np.array([*start[:3], *spectrum])
        self._highest = at_points(likelihood, self._best[None])[0]
        super().__init__(np.tile(self._best, (CHAINS, 1)), draw_from_prior(prior, rng, ARCHIVE_SIZE), rng)
        self._proposal, self._proposal_archive = Proposal.of(self.archive, rng), self.archive

    def run_batch(self, inverse_temperature: float) -> tuple[np.ndarray, np.ndarray]:
        """Advance all chains at this inverse temperature, and return the points and their log likelihoods."""
        epeak_power = 1.0 if self.prior.epeak_prior == "uniform" else 0.0
        start, archive = np.ascontiguousarray(self.points), np.ascontiguousarray(self.archive)
        # Refit the proposal whenever the archive has been replaced.
        if inverse_temperature == 1 and self._proposal_archive is not self.archive:
            self._proposal, self._proposal_archive = Proposal.of(archive, self.rng), self.archive
        # The batches at intermediate temperatures only guide the chains, so they are half as long. The coldest batch
        # finds the maximum.
        steps = (
            STEPS_PER_BATCH
            if inverse_temperature in (1.0, self.maximizing_inverse_temperatures[-1])
            else STEPS_PER_BATCH // 2
        )
        points, log_likelihood = _walk(
            self.likelihood,
            self.bounds,
            epeak_power,
            float(inverse_temperature),
            steps,
            start,
            archive,
            self._proposal,
            self.rng,
        )
        if log_likelihood.max() > self._highest:
            self._best, self._highest = self._pooled(points)[log_likelihood.argmax()], log_likelihood.max()
        return points, log_likelihood

    def _settle(self) -> None:
        """Burn in the chains, after moving half of them back to the best point if they have lost its mode.

        Cooling can lose a narrow mode to a broad but poorer one. For example, a very soft burst can end up as a power
        law.
        """
        if at_points(self.likelihood, self.archive).max() < self._highest - _LOST_MODE:
            self.points = np.vstack([np.tile(self._best, (CHAINS // 2, 1)), self.points[CHAINS // 2 :]])
            super()._settle()
        super()._settle()


def sample(
    likelihood: Likelihood, start: np.ndarray, snr: float, settings: Localization, rng: np.random.Generator
) -> Posterior:
    """Sample a trigger's posterior from the point `start`. The trigger's SNR sets the initial temperature."""
    return _SkyChains(likelihood, start, settings, rng).sample(
        snr,
        first_batches=_FIRST_BATCHES,
        min_effective_samples=settings.min_effective_samples,
        max_r_hat=settings.max_r_hat,
    )
