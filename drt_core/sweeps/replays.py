"""Notice points that drew the same random numbers, because each had a copy of one generator.

A worker compares each generator's state before and after a point (`Watch`). The caller then looks
for a generator that every point used, and whose copies began in the same state (`Replays`). One
that only some points use, as in `rngs[sample]`, serves as their seed, and is left alone.
"""

import random
import uuid
from collections import defaultdict
from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

import numpy as np

from ..notes import note
from .dependencies import Dependencies
from .generators import digest, state_of

REPLAYED = note(
    "repeated_seed",
    "This point and others drew the same random numbers, because each had a copy of one generator. "
    "Put a seed in the grid, and make the generator inside the function: "
    "rng = numpy.random.default_rng(seed). For a scipy distribution, call rvs(random_state=rng).",
)
# Code that uses one of these names may give a generator a new state before it draws from it.
_RESEEDING = {"seed", "set_state", "setstate", "bit_generator"}
_STREAMS = (np.random.BitGenerator, random.Random)  # every generator is or holds one of these


class Source(NamedTuple):
    """Identifies a generator across the points and the workers of a sweep."""

    place: str  # "argument" (the function or the grid), "module", or "global" for numpy's own
    name: Hashable


class Draw(NamedTuple):
    """A point changed its copy of a generator."""

    source: Source
    copy: Hashable
    start: bytes  # digests of the state before the point and after it
    end: bytes


class Watch:
    """The states of some generators, as a point finds them."""

    def __init__(self, generators: Mapping[Source, Any]) -> None:
        self._before = [(source, g, digest(state_of(g))) for source, g in generators.items()]

    def draws(self, process: Hashable) -> tuple[Draw, ...]:
        """Return what the point did. It has its own copy of an argument, and shares a global."""
        return tuple(
            Draw(source, uuid.uuid4() if source.place == "argument" else process, start, end)
            for source, generator, start in self._before
            if (end := digest(state_of(generator))) != start
        )


class Replays:
    """The caller's side, which names the generators to watch and compares the points' draws.

    `seeds` says that the code seeds a global generator, which explains its use of the name `seed`.
    """

    def __init__(self, dependencies: Dependencies, seeds: bool) -> None:
        self._arguments = dependencies.arguments
        fingerprints = [*self._arguments.values(), *dependencies.globals.values()]
        reseeding = _RESEEDING - {"seed"} if seeds else _RESEEDING
        self._may_reseed = any(part.names & reseeding for part in fingerprints)
        every = (each for part in fingerprints for each in part.generators)
        self._streams = len({id(each) for each in every if isinstance(each, _STREAMS)})
        self._draws: dict[Source, dict[int, Draw]] = defaultdict(dict)  # by the point's number
        self._computed = 0

    def held_by(self, *arguments: Any) -> dict[Source, Any]:
        """The generators in the function, or in the parameters of a point."""
        known = (self._arguments[id(each)] for each in arguments if id(each) in self._arguments)
        return {Source("argument", id(each)): each for part in known for each in part.generators}

    def add(self, n: int, draws: tuple[Draw, ...]) -> None:
        self._computed += 1
        for draw in draws:
            self._draws[draw.source][n] = draw

    def found(self, resumed: bool) -> set[int]:
        """Return the points that drew the same numbers as another. `resumed`: some were saved."""
        replayed: set[int] = set()
        for source, draws in self._draws.items():
            own = source.place != "global"
            if own and len(draws) < self._computed:
                continue
            # Points that reseed a generator leave it in different states.
            same_end = len(draws) > 1 and len({draw.end for draw in draws.values()}) == 1
            if own and self._may_reseed and not same_end:
                continue
            copies = defaultdict(set)
            for draw in draws.values():
                copies[draw.start].add(draw.copy)
            # If there is only this one generator, then the saved points had copies of it too.
            shared_with_saved = resumed and own and self._streams == 1
            if shared_with_saved or any(len(each) > 1 for each in copies.values()):
                replayed |= draws.keys()
        return replayed
