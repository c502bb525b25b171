"""The module paths of earlier releases, which users' notebooks and pickles still name.

Each old path leads to the module that does its job today. These modules are internal, so an old
name is kept only where the same thing still exists. That includes every public call and class, and
everything that a released notebook imports.
"""

import sys
from pkgutil import resolve_name
from types import ModuleType

# Each old path and today's, both within the package. A folder brings its modules along, under the
# names of every entry above it.
_MOVED = {
    # Version 0.3.
    "solvers.clusters.averages": "solvers.clusters.solver",
    "solvers.clusters.chain": "solvers.clusters.master_equation",
    "solvers.clusters.copies": "solvers.tail.copies",
    "solvers.clusters.forest": "solvers.tail.trees",
    "solvers.clusters.griffiths": "solvers.tail.solver",
    "solvers.clusters.splitting": "solvers.tail.estimator",
    "solvers.methods": "solvers.calls",
    "solvers.replica.messages": "solvers.replica.equations",
    "solvers.replica.numerics": "solvers.replica",
    "solvers.replica.numerics.edges": "solvers.replica.loops",
    "solvers.replica.numerics.standin": "solvers.replica.sample",
    "solvers.replica.regimes": "solvers.replica.comparison",
    "solvers.simulation.stages": "solvers.simulation.bounds",
    "solvers.simulation.timetable": "solvers.simulation.intervals",
    "sweeps.survey": "sweeps.dependencies",
    # Version 0.2.
    "clusters": "solvers.clusters",
    "neighbourhoods": "solvers.neighbourhoods",
    "simulation": "solvers.simulation",
    "theory.cavity": "solvers.cavity",
    "theory.curve": "solvers.replica.stepper.history",
    "theory.default": "solvers.replica.solver",
    "theory.doubts": "solvers.cavity.validity",
    "theory.edges": "solvers.replica.loops",
    "theory.flow": "solvers.replica.flow",
    "theory.lanes": "solvers.replica.lanes",
    "theory.lattice": "solvers.replica.solver",
    "theory.limits": "solvers.replica.limits",
    "theory.loops": "solvers.cavity.loops",
    "theory.messages": "solvers.replica.equations",
    "theory.network": "solvers.replica.network",
    "theory.population": "solvers.replica.population",
    "theory.regimes": "solvers.replica.comparison",
    "theory.standin": "solvers.replica.sample",
    "theory.standin.dealing": "solvers.replica.sample.bonds",
    "theory.statics": "solvers.cavity.statics",
    "theory.stepper": "solvers.replica.stepper",
    # Version 0.1.
    "bonds": "model.bonds",
    "clusters.dynamics": "solvers.clusters.solver",
    "correlation": "solvers.calls",
    "degrees": "model.degrees",
    "doubts": "solvers.cavity.validity",
    "graph": "model.graph",
    "graph_input": "model.graph_input",
    "messages": "solvers.replica.equations",
    "network": "solvers.replica.network",
    "percolation": "model.percolation",
    "phases": "model.phases",
    "simulation.dynamics": "solvers.simulation.evolution",
    "simulation.network": "solvers.simulation.layout",
    "simulation.prefetch": "solvers.simulation.instructions",
    "statics": "solvers.cavity.statics",
    "theory.dealing": "solvers.replica.sample.bonds",
    "theory.implicit": "solvers.replica.stepper.implicit",
    "theory.newton": "solvers.replica.stepper.newton",
    "theory.population_updates": "solvers.replica.population.members",
    "theory.sampling": "solvers.replica.sample.sampling",
    "theory.solver": "solvers.calls",
    "trees": "model.trees",
}
# The old names that a module of today also answers to, and where each of them is now.
_RENAMED = {
    "solvers.clusters:tail": "solvers.tail:tail",
    "solvers.clusters.master_equation:MarkovChain": "solvers.clusters.sums:MasterEquation",
    "solvers.neighbourhoods.flow:flow_of": "solvers.neighbourhoods.tables:flow_of",
    "solvers.replica.solver:Solution": "solvers.replica.stepper:Solution",
    "solvers.replica.solver:Quality": "solvers.replica.qualities:Quality",
    "solvers.replica.sample:stand_in": "solvers.replica.sample:sample_network",
    "solvers.replica.sample.assembly:stand_in": "solvers.replica.sample:sample_network",
    "solvers.replica.sample.bonds:deal_bonds": "solvers.replica.sample.bonds:assign_bonds",
    "solvers.replica.solver:is_lattice": "model.phases:is_bethe_lattice",
    "solvers.replica.stepper.history:Curve": "solvers.replica.stepper:Solution",
    "solvers.simulation.bounds:Stage": "solvers.simulation.bounds:RateBounds",
    "solvers.simulation.intervals:Timetable": "solvers.simulation.intervals:Intervals",
    "storage.archive:write_table": "storage:write_table",
    "storage:load": "result:load",
    "sweeps.dependencies:Survey": "sweeps.dependencies:Dependencies",
}


def keep_old_paths() -> None:
    """Make `drt_core.simulation` the same module as `drt_core.solvers.simulation`, and so on."""
    from . import solvers

    for old, new in _RENAMED.items():
        module, name = old.split(":")
        setattr(sys.modules[f"{__package__}.{module}"], name, resolve_name(f"{__package__}.{new}"))

    # The folder `theory` was split in two, so it is put together from both parts.
    theory = ModuleType(f"{__package__}.theory")
    theory.__path__ = []
    for part in (solvers, solvers.cavity, solvers.replica):
        vars(theory).update({name: getattr(part, name) for name in part.__all__})
    _alias(theory.__name__, theory)

    known = sorted(name for name in sys.modules if name.startswith(f"{__package__}."))
    for old, new in _MOVED.items():
        old, new = f"{__package__}.{old}", f"{__package__}.{new}"
        for name in [name for name in known if name == new or name.startswith(f"{new}.")]:
            known.append(old + name.removeprefix(new))
            _alias(known[-1], sys.modules[name])


def _alias(path: str, module: ModuleType) -> None:
    parent, _, name = path.rpartition(".")
    sys.modules[path] = module
    vars(sys.modules[parent]).setdefault(name, module)
