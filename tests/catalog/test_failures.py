"""A fit that fails on its own data keeps its row, and any other error fails the day."""

import pickle
from types import SimpleNamespace

import jax
import numpy as np
import pytest

from magnetrawl.catalog import _day, fit_day
from magnetrawl.errors import InputError, PassingError


@pytest.fixture
def rows(monkeypatch):
    """Return a function that fits a day of two bursts, of which the first fails."""
    monkeypatch.setattr(_day, "fit_requests", lambda *arguments: {"a": None, "b": None})
    monkeypatch.setattr(
        _day, "read_cutouts", lambda path, names: [SimpleNamespace(trigger_id=name, events={}) for name in names]
    )

    def run(failure):
        def fit(cutout, request):
            return failure() if cutout.trigger_id == "a" else {"fluence": 1.0}

        return list(fit_day(None, "", None, lambda: fit, None, {}))

    return run


def raising(error):
    def failure():
        raise error

    return failure


@pytest.mark.parametrize(
    ("failure", "note"),
    [
        (raising(InputError("a", "its source was behind the Earth")), "no fit: its source was behind the Earth"),
        (lambda: 1 / 0, "the fit failed: ZeroDivisionError("),
        (lambda: np.linalg.cholesky(np.zeros((2, 2))), "the fit failed: LinAlgError("),
        (lambda: int(np.nan), "the fit failed: ValueError("),
        (lambda: np.zeros(0).argmax(), "the fit failed: ValueError("),
        (lambda: np.zeros(0).max(), "the fit failed: ValueError("),
        (lambda: np.random.default_rng(0).choice(2, p=[np.nan, 1]), "the fit failed: ValueError("),
    ],
)
def test_an_error_caused_by_the_data_costs_one_fit(rows, failure, note):
    failed, fitted = rows(failure)
    assert failed["fit_note"].startswith(note)
    assert fitted["fluence"] == 1


@pytest.mark.parametrize(
    "error",
    [
        jax.errors.JaxRuntimeError("RESOURCE_EXHAUSTED"),
        pickle.UnpicklingError("pickle data was truncated"),
        ValueError("unsupported pickle protocol: 9"),
        PassingError("disk", "failed"),
        EOFError(),
        OSError(),
        MemoryError(),
        KeyError("unknown"),
    ],
    ids=lambda error: type(error).__name__,
)
def test_any_other_error_fails_the_day(rows, error):
    with pytest.raises(type(error)):
        rows(raising(error))
