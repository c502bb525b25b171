"""Monte Carlo simulation of the dynamics on finite graphs.

Start with `updates.py`, which states the algorithm and holds its loop. A call of `simulate` gets
there in four steps:

    experiments.py   checks the arguments;
    averages.py      makes each run's graph and start, and averages over the runs;
    evolution.py     takes one run through the times that were asked for;
    block.py         advances some of its clusters, by `updates.py` or by a faster equivalent.

The other files serve those:

    sampling.py, wiring.py   draw a random graph, and layout.py arranges it in memory;
    gibbs.py                 draws a start from equilibrium;
    bounds.py, intervals.py  sample a changing T or θ, and site fields, with no time step;
    rejection_free.py        is the faster equivalent for spins that seldom flip;
    packed.py, rows.py       are the faster equivalent for a cluster too large for the cache;
    lone.py                  treats the spins that have no bonds;
    stream.py, seeds.py      supply the random numbers, and runs.py the threads;
    limits.py, memory.py     refuse what is too large, and remarks.py writes the notes.
"""

from .experiments import simulate, simulated_autocorrelation
from .limits import MAX_WORKERS
from .runs import Moments, outcomes

__all__ = ["MAX_WORKERS", "Moments", "outcomes", "simulate", "simulated_autocorrelation"]
