"""Heat in rooms, walls and floors, with an error estimate on every answer.

Also public: the modules `femroom.plot` and `femroom.exact`. Everything else is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from femroom.errors import CaseError, FemroomError, SolveError
from femroom.version import __version__

if TYPE_CHECKING:
    from femroom.case.files import load  # noqa: I001 (the sorter would give each class a line)
    from femroom.case.schema import (
        Accuracy, Air, Boundary, Branch, Bridge, Cavities, Cavity, Check, Circuit, Condensation, Contact, Drawing,
        Flank, Ground, Hole, Layer, Limits, Loss, Material, Matrices, Meshing, Node, Occupant, Periodic, Radiator,
        Region, Report, Section, Sensor, Thermostat, Transient, UFactor, Wall, WaterRadiator, Zone,
    )  # fmt: skip
    from femroom.case.values import Table
    from femroom.fem.field import Profile, SectionField, WallField
    from femroom.output.files.saved import load_result
    from femroom.presentation import notebook
    from femroom.presentation.saving import save
    from femroom.result import (
        Condensate, Crossing, Design, GlaserDiagram, Quantity, Refinement, Result, Row, Sweep, WetPlace,
    )  # fmt: skip
    from femroom.simulation.circuits import circuit_matrices, wall_circuit
    from femroom.simulation.solve import solve
    from femroom.study.design import design
    from femroom.study.sweep import sweep

    _notebook = notebook

__all__ = [
    "Accuracy", "Air", "Boundary", "Branch", "Bridge", "CaseError", "Cavities", "Cavity", "Check", "Circuit",
    "Condensate", "Condensation", "Contact", "Crossing", "Design", "Drawing", "FemroomError", "Flank",
    "GlaserDiagram", "Ground", "Hole", "Layer", "Limits", "Loss", "Material", "Matrices", "Meshing", "Node",
    "Occupant", "Periodic", "Profile", "Quantity", "Radiator", "Refinement", "Region", "Report", "Result", "Row",
    "Section", "SectionField", "Sensor", "SolveError", "Sweep", "Table", "Thermostat", "Transient", "UFactor", "Wall",
    "WallField", "WaterRadiator", "WetPlace", "Zone", "__version__", "circuit_matrices", "design", "load",
    "load_result", "save", "solve", "sweep", "wall_circuit",
]  # fmt: skip

# Imported on first use, so that `femroom --help` does not wait for numpy. The rest are in case.schema.
_MODULES = {
    **dict.fromkeys(["Crossing", "Design", "Quantity", "Refinement", "Result", "Row", "Sweep"], "result"),
    **dict.fromkeys(["Condensate", "GlaserDiagram", "WetPlace"], "result"),
    **dict.fromkeys(["Profile", "SectionField", "WallField"], "fem.field"),
    "Table": "case.values",
    "circuit_matrices": "simulation.circuits",
    "design": "study.design",
    "load": "case.files",
    "load_result": "output.files.saved",
    "save": "presentation.saving",
    "solve": "simulation.solve",
    "sweep": "study.sweep",
    "wall_circuit": "simulation.circuits",
}
# A notebook looks for `_repr_html_` on a case or a result itself, and those lie below the output that draws them.
_SUBMODULES = {"exact": "exact", "plot": "plot", "_notebook": "presentation.notebook"}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name in _SUBMODULES:
            return import_module(f"femroom.{_SUBMODULES[name]}")
        if name not in __all__:
            raise AttributeError(f"module 'femroom' has no attribute {name!r}")
        return getattr(import_module(f"femroom.{_MODULES.get(name, 'case.schema')}"), name)

    def __dir__() -> list[str]:
        return [*__all__, "exact", "plot"]
