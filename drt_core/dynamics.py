"""How the spins move: the flip rate, T(t), θ(t) and the start, described once for every solver.

`Dynamics` holds the checked arguments of one experiment. It cuts the time into legs, along each of
which T and θ change linearly, or not at all. `flip_rate` gives the rate of a spin at a time on a
leg, and every solver takes its rates from that one function.
"""

import math
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from . import _checks
from ._jit import kernel
from .model import Model
from .model.node_values import node_values
from .schedule import Schedule, value_at

SPINS = np.array([-1.0, 1.0])

# To add a flip rule, append its name here, give it a branch in `flip_rate`, and name it in the
# docs. No solver has to change if its rate w is a function of x = βΔE alone, and if
#   - it obeys detailed balance, w(x) = exp(−x) w(−x);
#   - it never exceeds 1 and never rises with x, and w(x) + w(−x) ≥ 1;
#   - it stays a number at T = 0, where x is about ±1e300.
# tests/test_dynamics.py checks that for every rule. `tail` needs Glauber's, and refuses any other.
RULES = ("glauber", "metropolis")
# Compiled code is slow with text, so it knows a rule by its position.
GLAUBER, METROPOLIS = RULES.index("glauber"), RULES.index("metropolis")

FOR_EVER = 1e15  # later than any time that can be asked for
_NO_COST = 1e-12  # in grid steps; a smaller ΔE is only rounding, as when a field cancels θ
_COLDEST = 1e-300  # takes the place of T = 0, so that a flip that costs nothing gives no 0/0


class Leg(NamedTuple):
    """The time between two points of the schedules, in which T and θ change linearly.

    βh is then a ratio of two linear functions of t, so every rate is monotonic along a leg.
    """

    start: float
    stop: float
    T: tuple[float, float]  # just after the start, and just before the stop
    theta: tuple[float, float]  # likewise, for the field that all sites share
    steady: bool  # whether both are constant
    rule: int  # the position in RULES
    field_step: float  # these two describe the grid of fields, as in `Model`
    reach: int

    def rates(self, elapsed: float = 0.0) -> np.ndarray:
        """w[spin, field] on the whole grid of fields, this long after the start."""
        fields = self.field_step * np.arange(-self.reach, self.reach + 1)
        w = flip_rates(self, SPINS.repeat(fields.size), np.tile(fields, 2), float(elapsed))
        return w.reshape(2, -1)


@kernel
def T_and_theta(leg: Leg, elapsed: float) -> tuple[float, float]:
    """The temperature and the shared field, this long after the start of the leg."""
    share = 0.0 if leg.steady else min(max(elapsed / (leg.stop - leg.start), 0.0), 1.0)
    T = (1 - share) * leg.T[0] + share * leg.T[1]
    theta = (1 - share) * leg.theta[0] + share * leg.theta[1]
    return T, theta


@kernel
def flip_rate(leg: Leg, spin: float, field: float, elapsed: float) -> float:
    """The rate w at which a spin s flips, this long after the start of the leg.

    `field` is Σⱼ Jᵢⱼσⱼ, plus the site's own field θᵢ if it has one. The leg adds the shared θ,
    which gives the total field h of Eq. (3). A flip costs the energy ΔE = 2sh, and

        Glauber, Eq. (2):  w = ½(1 − s tanh βh) = 1/(1 + exp(βΔE)),
        Metropolis:        w = min(1, exp(−βΔE)).

    We use the second form of Glauber's rate, because the first rounds to zero at low T.
    """
    T, theta = T_and_theta(leg, elapsed)
    cost = 2 * spin * (field + theta)
    x = cost / max(T, _COLDEST) if abs(cost) >= _NO_COST * leg.field_step else 0.0
    if leg.rule == GLAUBER:
        return 1 / (1 + math.exp(x))
    if leg.rule == METROPOLIS:
        return math.exp(-max(x, 0.0))
    return math.nan


@kernel
def flip_rates(leg: Leg, spins: np.ndarray, fields: np.ndarray, elapsed: float) -> np.ndarray:
    """`flip_rate` for each of several spins, each in its own field."""
    w = np.empty(spins.size)
    for i in range(w.size):
        w[i] = flip_rate(leg, spins[i], fields[i], elapsed)
    return w


@kernel
def fastest_relaxation(leg: Leg) -> float:
    """A bound on w(+1) + w(−1), the rate at which one spin in a fixed field forgets its value."""
    return 1.0 if leg.rule == GLAUBER else 2.0


@dataclass(frozen=True, eq=False)
class Dynamics:
    """One experiment on a model. `Dynamics.of` checks the arguments of a public call.

    m0 is the mean of the independent starting spins: one number, one for each node of your own
    graph, or None for a start in equilibrium. T and θ are schedules only if they really change.

    θ is stored once: in the model, unless a schedule replaces it. For the rates, the legs carry the
    field that all sites share, and a solver adds each site's own field from `site_fields`.
    """

    model: Model
    T: float | Schedule
    m0: float | np.ndarray | None
    theta_schedule: Schedule | None
    rule: str

    @classmethod
    def of(
        cls,
        model: Model,
        T: Any,
        m0: Any,
        theta: Any = None,
        rule: str = "glauber",
        *,
        site_fields: bool = False,
    ) -> "Dynamics":
        """A `theta` replaces the model's own. `site_fields` says that the solver takes those."""
        dynamics = cls.in_equilibrium(model, T, theta, rule, site_fields=site_fields)
        return replace(dynamics, m0=node_values("m0", m0, model.nodes, 1))

    @classmethod
    def in_equilibrium(
        cls,
        model: Model,
        T: Any,
        theta: Any = None,
        rule: str = "glauber",
        *,
        site_fields: bool = False,
    ) -> "Dynamics":
        """The same, starting from the Boltzmann distribution."""
        _checks.instance("model", model, Model)
        T, rule = _temperature(T), _checks.choice("rule", rule, RULES)
        model, theta_schedule = _field(model, theta)
        if model.has_site_fields and not site_fields:
            raise ValueError(
                "theta must be the same at every node for this call. For a field on each node, "
                "use simulate, exact, equilibrium or autocorrelation."
            )
        return cls(model, T, None, theta_schedule, rule)

    @property
    def site_fields(self) -> np.ndarray | None:
        """θ at each node, if it differs from node to node."""
        return self.model.theta if self.model.has_site_fields else None

    @property
    def shared_theta(self) -> float | Schedule:
        """The field that all sites share. It is 0 where each has its own."""
        return self.theta_schedule or (0.0 if self.model.has_site_fields else self.model.theta)

    @property
    def steady(self) -> bool:
        """Whether T and θ are constant."""
        return not isinstance(self.T, Schedule) and self.theta_schedule is None

    @property
    def lowest_T(self) -> float:
        return min(_values(self.T))

    @property
    def strongest_theta(self) -> float:
        fields = _values(self.shared_theta) if self.site_fields is None else self.site_fields
        return float(np.abs(fields).max())

    @property
    def bias(self) -> float:
        """The size of what breaks spin-reversal symmetry: the largest |m0| or |θ|."""
        return max(0.0 if self.m0 is None else float(np.abs(self.m0).max()), self.strongest_theta)

    def T_at(self, t: Any) -> Any:
        """The temperature at each of the times t."""
        return value_at(self.T, t)

    def theta_at(self, t: Any) -> Any:
        """The shared field at each of the times t."""
        return value_at(self.shared_theta, t)

    def legs(self, end: float = FOR_EVER) -> list[Leg]:
        """The time from 0 to `end`, cut at each point of a schedule. No time step may cross one."""
        controls = self.T, self.shared_theta
        points = {t for each in controls if isinstance(each, Schedule) for t in each.times}
        knots = [0.0, *sorted(t for t in points if 0 < t < end), float(end)]
        Ts, thetas = (_ends(control, np.array(knots)) for control in controls)
        rule, step, reach = RULES.index(self.rule), float(self.model.field_step), self.model.reach
        return [
            Leg(start, stop, T, theta, T[0] == T[1] and theta[0] == theta[1], rule, step, reach)
            for (start, stop), T, theta in zip(pairwise(knots), Ts, thetas, strict=True)
        ]

    def steady_leg(self, what: str) -> Leg:
        """The only leg, for a solver that cannot follow a schedule. A schedule is refused."""
        if not self.steady:
            name = "T" if isinstance(self.T, Schedule) else "theta"
            raise ValueError(
                f"{name} must be a number for {what}, not a Schedule: use simulate, or solve with "
                'method="neighbourhood" or "messages"'
            )
        return self.legs()[0]

    def uniform_m0(self, what: str) -> float:
        """m0, for a solver that needs it to be the same at every site. Any other is refused."""
        if not isinstance(self.m0, float):
            raise ValueError(
                f"m0 must be one number for {what}: for one at each node, use simulate or exact"
            )
        return self.m0

    def checked_per_site(self, per_site: Any) -> bool:
        """Whether m is wanted for each node, which only one fixed graph can give."""
        if not isinstance(per_site, bool | np.bool_):
            raise TypeError(f"per_site must be True or False, got {per_site!r}")
        if per_site and self.model.graph is None:
            raise ValueError("per_site needs Model.from_graph, as an ensemble has no fixed nodes")
        return bool(per_site)


def spin_law(m0: float | np.ndarray) -> np.ndarray:
    """The start, Eq. (H.1): the probability (1 + s m0)/2 that a spin is s, as [..., spin]."""
    return (1 + np.multiply.outer(m0, SPINS)) / 2


def initial_law(model: Model, m0: float) -> np.ndarray:
    """P[spin, field] of an ensemble at t = 0, Eq. (H.2), summed over degrees by Horner's rule."""
    spin, field = spin_law(m0), np.zeros(model.fields.size)
    for share in model.degree_law[::-1]:
        one_more = np.zeros_like(field)
        for J, chance in zip(*model.bond_law, strict=True):
            one_more += chance * (spin[0] * np.roll(field, -J) + spin[1] * np.roll(field, J))
        field = one_more
        field[model.reach] += share
    return np.outer(spin, field)


def _values(control: float | Schedule) -> tuple[float, ...]:
    return control.values if isinstance(control, Schedule) else (control,)


def _ends(control: float | Schedule, knots: np.ndarray) -> list[tuple[float, float]]:
    """The value just after the start and just before the stop of each leg."""
    if not isinstance(control, Schedule):
        return [(float(control), float(control))] * (knots.size - 1)
    first = control(knots[:-1])
    last = np.where(np.diff(knots) > 0, control.before(knots[1:]), first)
    return list(zip(first.tolist(), last.tolist(), strict=True))


def _temperature(T: Any) -> float | Schedule:
    if isinstance(T, Schedule):
        _checks.number("T, all along its Schedule,", min(T.values), 0)
        return _simplified(T)
    if callable(T) or np.ndim(T):
        raise TypeError(_not_a_schedule("T", T))
    return _checks.number("T", T, 0)


def _field(model: Model, theta: Any) -> tuple[Model, Schedule | None]:
    """The model in the field of this call; or the model as it is, and a schedule for the field."""
    if isinstance(theta, Schedule):
        if model.has_site_fields:
            raise ValueError(
                "theta cannot be a Schedule when the model has a field for each node, because it "
                "would replace those fields. If that is meant, pass model.with_theta(0)."
            )
        theta = _simplified(theta)
        if isinstance(theta, Schedule):
            return model, theta
    elif callable(theta) or (model.graph is None and np.ndim(theta)):
        raise TypeError(_not_a_schedule("theta", theta))
    return model if theta is None else model.with_theta(theta), None


def _simplified(schedule: Schedule) -> float | Schedule:
    """A schedule that never changes is a number."""
    return schedule.values[0] if min(schedule.values) == max(schedule.values) else schedule


def _not_a_schedule(name: str, value: Any) -> str:
    values = f"[{name}(t) for t in times]" if callable(value) else name
    advice = f"For a {name} that changes in time, pass Schedule(times, {values})."
    if not callable(value):
        advice += f" For a separate result at each {name}, use sweep."
    if name == "theta":
        advice += " A field for each node needs Model.from_graph, and an array or a dict."
    return f"{name} must be a real number or a Schedule, got a {type(value).__name__}. {advice}"
