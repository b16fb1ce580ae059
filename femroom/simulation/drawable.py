"""What the picture of a case is drawn from: taken from its assembly, or made again for a loaded result."""

from contextlib import suppress
from dataclasses import replace

from femroom.case.resolved import Circuit, Radiator, Section
from femroom.errors import CaseError
from femroom.fem.field import Geometry
from femroom.models.assembly import Assembly
from femroom.models.bodies.meshed import MeshedBody
from femroom.models.cache import Cache
from femroom.models.circuits.nodes import CircuitBody
from femroom.models.circuits.schematic import circuit_schematic
from femroom.result import Result, Schematic, Sweep
from femroom.simulation.first_mesh import first_assembly


def geometry_of(assembly: Assembly) -> Geometry | None:
    """That of the case's own body, if it has a mesh."""
    body = assembly.bodies[0]
    return body.geometry if isinstance(body, MeshedBody) else None


def schematic_of(assembly: Assembly) -> Schematic | None:
    """That of the case's own body, if it is a circuit."""
    body = assembly.bodies[0]
    return circuit_schematic(body) if isinstance(body, CircuitBody) else None


def drawable(subject: Result | Sweep) -> Result | Sweep:
    """With the geometry or the schematic that result.json leaves out; or as it is, if they need a file that is gone."""
    if isinstance(subject, Result):
        with suppress(CaseError):
            return _completed(subject)
    return subject


def with_schematic(result: Result) -> Result:
    """For a plot of the field, which only a circuit can still draw once it is loaded.

    Raises CaseError if the circuit's file cannot be read.
    """
    return _completed(result) if isinstance(result.resolved, Circuit) else result


def _completed(result: Result) -> Result:
    """The first mesh shows the same parts as the solved one. No log or weather file is read for it."""
    case = result.resolved
    if result.geometry is not None or result.schematic is not None or isinstance(case, Radiator):
        return result
    assembly = first_assembly(case, Cache(), case.accuracy.tolerance)
    if isinstance(case, Section) and case.bridge is not None:
        from femroom.models.derived.mould import mould_case

        result = replace(result, mould_boundaries=mould_case(case).boundaries)
    return replace(result, geometry=geometry_of(assembly), schematic=schematic_of(assembly), flanks=assembly.flanks)
