"""Whether replica symmetry is in doubt in the state that the theory describes.

A solution of the cavity equations is unstable, in the sense of de Almeida and Thouless, if small
random changes in its biases grow from edge to edge. The factor by which their variance grows is λ.
In the paramagnet λ = b⟨tanh² βJ⟩, which is 1 on the spin-glass line. Order and fields make λ
smaller, so they are tested only below that line.
"""

import numpy as np

from ..._progress import ignore
from ...dynamics import Dynamics
from ...model import Model
from ...model.graph import Graph
from ...model.phases import ensemble_T_c
from ...notes import Note, note
from ...schedule import Schedule
from . import ensemble
from .loops import is_forest
from .noise import growth_if_rewired, noise_left
from .own_graph import Cavities
from .states import State

# Limits on `noise_left`. A graph passes below _FADED if its ensemble is stable too. If not, it must
# have _LARGE nodes and be below _VANISHED: smaller spin glasses can freeze with no noise left.
_FADED = 0.1
_VANISHED = 1e-4
_LARGE = 1000
_SURELY_BELOW_1 = 0.98  # allows for the sampling noise in λ
_ORDERED = 0.3  # a start, or a state at zero field, is ordered if |m| is at least this
_COLDEST = 0.02  # a lower T is tested at this share of the r.m.s. bond, which the grid resolves
_ROUGHLY = 1e-4, 100  # the (tolerance, iterations) with which a graph is solved for this test


def glass_warning(model: Model, T: float, dynamics: Dynamics | None = None) -> Note | None:
    """Return a warning if replica symmetry is in doubt in an experiment whose lowest T is this.

    Without its `dynamics` nothing is known of the start or the field, so any T below the spin-glass
    line gets the warning.
    """
    warning = _below_the_line(model, T)
    return None if warning is None or (dynamics and _stays_stable(dynamics, T)) else warning


def equilibrium_glass_warning(model: Model, T: float, state: State | None) -> Note | None:
    """Return a warning if the equilibrium is unstable. `state` is that of a graph, if known."""
    warning = _below_the_line(model, T)
    if warning is None:
        return None
    if state is None:
        return None if _is_stable(model, T) else warning
    return None if state.converged and _damps_noise(state.cavities, state.u) else warning


def _below_the_line(model: Model, T: float) -> Note | None:
    line = ensemble_T_c(model, "spin glass")
    if line <= T or (model.graph is not None and is_forest(model.graph)):
        return None
    return note(
        "spin_glass",
        f"T={T:g} is below the spin-glass line at {line:.4g}, where frustrated loops matter and "
        "replica symmetry is in doubt. The theory may miss by more than its stated error. "
        "Use simulate.",
    )


def _stays_stable(dynamics: Dynamics, T: float) -> bool:
    """Whether the spins keep away from the unstable states near m = 0.

    Either they start ordered along every field, and no T of the experiment melts that order. Or the
    weakest field is stable without the help of order, as it is for bonds of random sign.
    """
    model, m0 = dynamics.model, dynamics.m0
    if not isinstance(m0, float) or model.has_site_fields:
        return False
    thetas, hottest = np.array(_values(dynamics.shared_theta)), max(_values(dynamics.T))
    if thetas.min() < 0 < thetas.max():
        return False
    weakest = model.with_theta(np.abs(thetas).min())
    along = abs(m0) >= _ORDERED and (m0 * thetas).min() >= 0
    if along and all(_is_stable(weakest, each, _ORDERED) for each in {T, hottest}):
        return True
    return (
        weakest.theta > 0 and _is_stable(_with_random_signs(weakest), T) and _is_stable(weakest, T)
    )


def _is_stable(model: Model, T: float, least_m: float = 0.0) -> bool:
    """Whether the state that aligned spins lead to is stable, and has |m| of at least `least_m`."""
    steps, shares = model.bond_law
    T = max(T, _COLDEST * model.field_step * np.sqrt(shares @ np.square(steps, dtype=float)))
    if model.graph is None:
        # At zero field, a state without a mean magnetisation is a spin glass.
        if model.theta == 0 and ensemble_T_c(model, "ferromagnetic") <= T:
            return False
        growth, m = ensemble.noise_growth(model, T)
        return growth < 1 and abs(m) >= least_m
    cavities = Cavities(model.graph, model.field_step, model.theta, T)
    u, converged = cavities.solve(-1 if model.theta < 0 else 1, ignore, *_ROUGHLY)
    return converged and abs(cavities.spins(u).mean()) >= least_m and _damps_noise(cavities, u)


def _damps_noise(cavities: Cavities, u: np.ndarray) -> bool:
    """Whether the solution u of one graph is stable, and no mere accident of its finite size.

    The iteration can settle in one of the many states of a spin glass, where λ is a little below 1.
    So the ensemble is asked too. It can be overruled, since it knows nothing of hidden order.
    """
    left = noise_left(cavities, u)
    if not cavities.is_frustrated():
        return left < 1
    if left < _VANISHED and np.bincount(cavities.component).max() >= _LARGE:
        return True
    return left < _FADED and growth_if_rewired(cavities, u) < _SURELY_BELOW_1


def _with_random_signs(model: Model) -> Model:
    """The same model with each bond as likely to be negative as positive."""
    if (graph := model.graph) is not None:
        signs = np.random.default_rng(0).choice([-1, 1], graph.bonds.size).astype(graph.bonds.dtype)
        shuffled = Graph(graph.size, graph.edges, graph.bonds * signs)
        return Model._on(shuffled, model.theta, model.field_step, ())
    bonds = model.bonds
    even = {x: (bonds.get(J, 0) + bonds.get(-J, 0)) / 2 for J in bonds for x in (J, -J)}
    return Model(model.degrees, even, model.theta, field_step=model.field_step)


def _values(control: float | Schedule) -> tuple[float, ...]:
    return control.values if isinstance(control, Schedule) else (control,)
