"""PyMC's No-U-Turn sampler on the JAX likelihood. Each model is compiled once, and bursts only swap its data."""

import os
from dataclasses import replace
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from scipy.special import expit, logit

from magnetrawl.catalog.fitting._fast_sampler import EDGE
from magnetrawl.catalog.fitting._likelihood import Spectrum, evaluate, log_likelihood
from magnetrawl.catalog.fitting._models import Model
from magnetrawl.config import Spectra
from magnetrawl.spectra import Posterior, diagnose

# The graph is one call into JAX, so users need no C++ compiler.
os.environ.setdefault("PYTENSOR_FLAGS", "cxx=")
import pymc as pm
import pytensor.tensor as pt
from pytensor.graph import Op

_CHAINS, _TUNING, _DRAWS = 4, 100, 400
_MAX_TREE_DEPTH = 7
_MAX_DIVERGENT_SHARE = 0.02


@partial(jax.jit, static_argnums=0)
@partial(jax.value_and_grad, argnums=4)
def _log_posterior(model: Model, spectrum: Spectrum, centre: jax.Array, axes: jax.Array, point: jax.Array) -> jax.Array:
    """In whitened logits of the cube."""
    logits = centre + axes @ point
    cube = jax.nn.sigmoid(logits).clip(EDGE, 1 - EDGE)
    jacobian = jnp.sum(jax.nn.log_sigmoid(logits) + jax.nn.log_sigmoid(-logits))
    return log_likelihood(model, spectrum, cube) + model.log_prior(cube) + jacobian


class _LogPosterior(Op):
    itypes, otypes = (pt.dvector,), (pt.dscalar, pt.dvector)
    arguments: tuple[Any, ...] = ()

    def perform(self, node: Any, inputs: list[np.ndarray], outputs: list[list[Any]]) -> None:
        for output, value in zip(outputs, _log_posterior(*self.arguments, inputs[0].astype(np.float32)), strict=True):
            output[0] = np.asarray(value, float)

    def L_op(self, inputs: list[Any], outputs: list[Any], gradients: list[Any]) -> list[Any]:
        return [gradients[0] * outputs[1]]


class Nuts:
    def __init__(self, model: Model) -> None:
        self._model, self._op = model, _LogPosterior()
        with pm.Model():
            pm.Potential("log_posterior", self._op(pm.Flat("point", shape=len(model.priors)))[0])
            self._step = pm.NUTS(target_accept=0.9, max_treedepth=_MAX_TREE_DEPTH, scaling=np.ones(len(model.priors)))

    def _chain(self, start: np.ndarray, rng: np.random.Generator) -> tuple[list[np.ndarray], int]:
        """The stepper is driven from here, because `pm.sample` would compile anew for each burst."""
        self._step.set_rng(rng)
        self._step.reset_tuning()
        point, draws, divergences = {"point": start}, [], 0
        for iteration in range(_TUNING + _DRAWS):
            if iteration == _TUNING:
                self._step.stop_tuning()
            point, (statistics,) = self._step.step(point)
            draws.append(point["point"])
            divergences += statistics["diverging"] and iteration >= _TUNING
        return draws[_TUNING:], divergences

    def sample(self, spectrum: Spectrum, rough: Posterior, settings: Spectra, rng: np.random.Generator) -> Posterior:
        """The fast sampler's posterior gives the starting points, the scale and the maximum."""
        logits = logit(rough.points.reshape(-1, rough.points.shape[-1]))
        centre, axes = logits.mean(0), np.linalg.cholesky(np.atleast_2d(np.cov(logits.T)))
        self._op.arguments = self._model, spectrum, *jax.device_put((centre, axes))
        starts = np.linalg.solve(axes, (rng.choice(logits, _CHAINS) - centre).T).T
        draws, divergences = zip(*(self._chain(start, rng.spawn(1)[0]) for start in starts), strict=True)

        points = expit(centre + np.array(draws) @ axes.T).clip(EDGE, 1 - EDGE)
        effective_samples, r_hat = diagnose(points.transpose(2, 0, 1))
        converged = effective_samples >= settings.min_effective_samples and r_hat <= settings.max_r_hat
        return replace(
            rough,
            points=points,
            log_likelihood=np.asarray(evaluate(self._model, spectrum, points).log_likelihood),
            effective_samples=effective_samples,
            r_hat=r_hat,
            converged=converged and sum(divergences) <= _MAX_DIVERGENT_SHARE * _CHAINS * _DRAWS,
        )
