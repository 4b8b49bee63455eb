"""Random streams that are named after their purpose, so that no result depends on the order in which jobs run."""

import hashlib

import numpy as np


def generator(seed: int, *purpose: object) -> np.random.Generator:
    """Create the random generator for one purpose, as in `generator(seed, "localize", trigger_id)`.

    Parameters
    ----------
    seed
        The run's seed.
    *purpose
        Any values that name the stream. Their text is hashed together with the seed.

    Returns
    -------
    numpy.random.Generator
        The same stream for the same arguments, and an independent one for any others.
    """
    digest = hashlib.sha256("/".join(map(str, (seed, *purpose))).encode()).digest()
    return np.random.default_rng(int.from_bytes(digest))
