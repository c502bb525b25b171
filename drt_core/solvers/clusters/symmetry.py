"""Merge the states of a cluster that a symmetry makes alike, which changes no average.

For Markov chains this is called lumping. At first, states are in one class if they add the same to
P. The classes are then split until all the members of each flip into the same classes at the same
rates. Each class is named by a 64-bit hash.
"""

import numpy as np

from .master_equation import MasterEquation


def lumped(equation: MasterEquation) -> tuple[MasterEquation, np.ndarray]:
    """The master equation of the classes, and the class into which each state went."""
    # A site is described by its bin and its own field, which together fix its rate.
    which_field = np.unique(equation.site_fields, return_inverse=True)[1].astype(np.uint64)
    site = _hash(_hash(equation.bin) + which_field)
    name = site.sum(axis=1) + _hash(_hash(_hash(equation.stub_bin))).sum(axis=1)
    before, classes = 0, np.unique(name).size
    while classes > before:
        name = _hash(name) + _hash(site + name[equation.target]).sum(axis=1)
        before, classes = classes, np.unique(name).size
    _, first, label = np.unique(name, return_index=True, return_inverse=True)
    kept = np.sort(first)
    label = np.searchsorted(kept, first[label])
    smaller = equation._replace(
        target=label[equation.target[kept]].astype(np.uint32),
        rate=equation.rate[kept],
        even=int(np.sum(kept < equation.even)),
        spin=equation.spin[kept],
        bin=equation.bin[kept],
        stub_bin=equation.stub_bin[kept],
    )
    return smaller, label


def _hash(values: np.ndarray) -> np.ndarray:
    """A hash of each value, such that sums of hashes tell multisets apart."""
    x = values.astype(np.uint64) + np.uint64(1)
    for _ in range(3):
        x *= np.uint64(0x9E3779B97F4A7C15)
        x ^= x >> np.uint64(32)
    return x
