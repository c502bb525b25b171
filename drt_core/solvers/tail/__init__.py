"""m(t) far down its tail, where rare slow clusters carry it. See docs/exact.md.

Start with `estimator.py`, which states the algorithm, says why it is unbiased, and holds its loop.

    trees.py     draws the trees, with a bias that their weights undo;
    copies.py    follows two coupled copies of each tree from flip to flip;
    budget.py    decides how many walkers to keep, and ranking.py which trees are slow. Both affect
                 only the variance;
    sampling.py  averages independent estimates, and gives their error;
    solver.py    is the public call. It adds the exact sum over the small trees, and the notes.
"""

from .solver import tail

__all__ = ["tail"]
