"""The equilibrium spin autocorrelation, whose slow decay is the usual mark of a Griffiths phase."""

from typing import Any

from . import _checks
from .model import Model
from .result import Result


def autocorrelation(
    model: Model, T: float, times: Any, *, method: str = "exact", **options: Any
) -> Result:
    """C(t) = ⟨σᵢ(0) σᵢ(t)⟩ in equilibrium, averaged over sites, as the result's `C` and `C_error`.

    Nothing is subtracted, so in a field C(t) tends to the mean of ⟨σᵢ⟩² rather than to 0.

    Parameters
    ----------
    method
        "exact" takes the options of `exact` (max_size, progress) and gives a bound as its error.
        "simulation" takes those of `simulate` (N, runs, seed, workers, progress) and gives the
        standard error.
    """
    if _checks.choice("method", method, ("exact", "simulation")) == "exact":
        from .clusters import exact_autocorrelation

        return exact_autocorrelation(model, T, times, **options)
    from .simulation import simulated_autocorrelation

    return simulated_autocorrelation(model, T, times, **options)
