"""Module paths of earlier releases, which users' copies of the notebooks and their pickles name."""

import sys
from types import ModuleType

# Each old path and today's, both within the package. A folder brings its modules along.
_MOVED = {
    # Version 0.3.
    "sweeps.survey": "sweeps.dependencies",
    # Version 0.2.
    "clusters": "solvers.clusters",
    "neighbourhoods": "solvers.neighbourhoods",
    "simulation": "solvers.simulation",
    "theory.cavity": "solvers.cavity",
    "theory.curve": "solvers.replica.numerics.stepper.history",
    "theory.default": "solvers.replica.solver",
    "theory.doubts": "solvers.cavity.validity",
    "theory.edges": "solvers.replica.numerics.edges",
    "theory.flow": "solvers.replica.numerics.flow",
    "theory.lanes": "solvers.replica.numerics.lanes",
    "theory.lattice": "solvers.replica.solver",
    "theory.limits": "solvers.replica.limits",
    "theory.loops": "solvers.cavity.loops",
    "theory.messages": "solvers.replica.messages",
    "theory.network": "solvers.replica.numerics.network",
    "theory.population": "solvers.replica.population",
    "theory.regimes": "solvers.replica.regimes",
    "theory.standin": "solvers.replica.numerics.standin",
    "theory.standin.dealing": "solvers.replica.numerics.standin.bonds",
    "theory.statics": "solvers.cavity.statics",
    "theory.stepper": "solvers.replica.numerics.stepper",
    # Version 0.1.
    "bonds": "model.bonds",
    "clusters.dynamics": "solvers.clusters.averages",
    "correlation": "solvers.methods",
    "degrees": "model.degrees",
    "graph": "model.graph",
    "messages": "solvers.replica.messages",
    "network": "solvers.replica.numerics.network",
    "percolation": "model.percolation",
    "phases": "model.phases",
    "statics": "solvers.cavity.statics",
    "theory.solver": "solvers.methods",
    "trees": "model.trees",
}


def keep_old_paths() -> None:
    """Make `drt_core.simulation` the same module as `drt_core.solvers.simulation`, and so on."""
    from . import result, solvers, storage

    vars(storage)["load"] = result.load  # its place in version 0.1

    # The folder `theory` was split in two, so it is put together from both parts.
    theory = ModuleType(f"{__package__}.theory")
    theory.__path__ = []
    for part in (solvers, solvers.cavity, solvers.replica):
        vars(theory).update({name: getattr(part, name) for name in part.__all__})
    _alias(theory.__name__, theory)

    loaded = sorted(sys.modules)
    for old, new in _MOVED.items():
        old, new = f"{__package__}.{old}", f"{__package__}.{new}"
        for name in loaded:
            if name == new or name.startswith(f"{new}."):
                _alias(old + name.removeprefix(new), sys.modules[name])


def _alias(path: str, module: ModuleType) -> None:
    parent, _, name = path.rpartition(".")
    sys.modules[path] = module
    vars(sys.modules[parent]).setdefault(name, module)
