"""The global random generators of numpy and Python, of which each process has its own.

scipy's distributions and functions such as `numpy.random.rand` hold one of them. A pickled copy
would not follow `numpy.random.seed`, so they are sent by name.
"""

import hashlib
import os
import pickle
import random
from typing import Any

import numpy as np

GENERATORS = (np.random.RandomState, np.random.BitGenerator, np.random.SeedSequence, random.Random)
_NUMPY, _PYTHON = np.random.mtrand._rand, vars(random)["_inst"]
_last_fork: list[tuple[int, bytes]] = []  # the process that forked, and its numpy state then


def global_generators() -> dict[str, Any]:
    return {"numpy": _NUMPY, "numpy bits": _NUMPY._bit_generator, "random": _PYTHON}


def global_generator(name: str) -> Any:
    return global_generators()[name]


def global_name(value: Any) -> str | None:
    """Return the name of a global generator, or None for any other value."""
    if not issubclass(type(value), GENERATORS):
        return None
    return next((name for name, each in global_generators().items() if each is value), None)


def state_of(generator: Any) -> Any:
    """Return all that decides what a generator gives next."""
    if isinstance(generator, np.random.RandomState):
        return generator.get_state(legacy=False)
    if isinstance(generator, random.Random):
        return random.Random.getstate(generator)
    return generator.state


def digest(state: Any) -> bytes:
    return hashlib.sha256(pickle.dumps(state)).digest()


def reseed_if_forked() -> None:
    """Give a forked worker numbers of its own, unless an initializer has seeded it.

    Python does this for its generator, but numpy leaves every fork with the parent's state.
    """
    if _last_fork:
        parent, state = _last_fork.pop()
        if parent != os.getpid() and state == digest(state_of(_NUMPY)):
            _NUMPY.seed()


def _remember_the_fork() -> None:
    _last_fork[:] = [(os.getpid(), digest(state_of(_NUMPY)))]


if hasattr(os, "register_at_fork"):
    # Reading the state takes a lock, which in the child might be held by a thread that is gone.
    os.register_at_fork(before=_remember_the_fork)
