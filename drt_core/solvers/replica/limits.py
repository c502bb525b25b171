"""What the paper's theory takes. Anything else is refused before the first time step."""

import numpy as np

from ... import _checks
from ...dynamics import Dynamics
from ...model import Model

MAX_DEGREE = 100
MAX_FIELDS = 500  # distinct local fields; the cost of Newton's method grows as their cube
MAX_WORK = 10**7  # those fields × the edges on loops, which is the cost of one Jacobian


def check_problem(dynamics: Dynamics) -> None:
    """The limits of both methods."""
    model = dynamics.model
    _checks.positive("T", dynamics.lowest_T)
    dynamics.uniform_m0("solve")
    if model.degree_law.size - 1 > MAX_DEGREE:
        raise ValueError(
            f"model has degrees up to {model.degree_law.size - 1}, above the theory's limit of "
            f"{MAX_DEGREE}. Use simulate."
        )


def check_fields(model: Model) -> None:
    """Refuse a hopeless grid before the sample graph is built, which can take a minute."""
    if model.graph is None and np.unique(np.abs(model.bond_law[0])).size > MAX_FIELDS:
        raise _too_many_fields(f"over {MAX_FIELDS}")


def check_size(fields: int, edges_on_loops: int) -> None:
    """The limits of the messages, given what occurs on their graph."""
    if fields > MAX_FIELDS:
        raise _too_many_fields(str(fields))
    if fields * edges_on_loops > MAX_WORK:
        raise ValueError(
            f"model is too large for the theory. With {fields} distinct local fields it may have "
            f"{MAX_WORK // fields} edges on loops, and it has {edges_on_loops}. Use simulate."
        )


def _too_many_fields(count: str) -> ValueError:
    return ValueError(
        f"model has {count} distinct local fields, above the theory's limit of {MAX_FIELDS}. "
        "Give the model a larger field_step, or use simulate."
    )
