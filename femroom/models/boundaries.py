"""The linear boundary conditions, Dirichlet, Neumann and Robin, with each boundary's flow and mean temperature."""

import dataclasses

import numpy as np

from femroom.arrays import Entries, Floats, Ints
from femroom.case.formulas.signals import Value
from femroom.geometry.plane import norm
from femroom.geometry.shapes import show_point
from femroom.labels import Kind
from femroom.models.equations import BodySurface, Equations, Face
from femroom.models.surfaces import linear_radiation

_MOST_INSET = 0.01  # of the way from a node to the middle of its side
_SAME_TEMPERATURE = 1e-7  # of the case's span, or of 1 K: two formulas for one temperature differ by less
_TIMES_SKIPPED = 8  # of the drivers' sample times; two temperatures that ever differ do so for long


def add_faces(equations: Equations, surfaces: list[BodySurface], first: int) -> list[Face]:
    """Join a body's surfaces to their zones and drivers. Its unknowns begin at `first`. Returns those with sides."""
    faces = []
    for surface in surfaces:
        row = _add_flow(equations, surface)
        if not len(surface.quadrature.dofs):
            continue
        quadrature = dataclasses.replace(surface.quadrature, dofs=first + surface.quadrature.dofs)
        zone = None if surface.boundary.zone is None else equations.air[surface.boundary.zone]
        face = Face(**vars(surface) | {"quadrature": quadrature}, row=row, zone=zone)
        _add_condition(equations, face)
        faces.append(face)
    equations.faces += faces
    return faces


def _add_flow(equations: Equations, surface: BodySurface) -> int:
    name = surface.name
    # A hole is often named after its zone, which then keeps the short name for its heating.
    energy = Kind.ENERGY.of(f"{name}.surface" if name in equations.zones else name)
    inflow = 1.0 if surface.boundary.zone is None else 0.0
    return equations.outputs.add_flow(Kind.FLOW.of(name), surface.boundary.key, inflow, energy)


def _add_condition(equations: Equations, face: Face) -> None:
    boundary = face.boundary
    quadrature = face.quadrature
    outputs = equations.outputs
    mean = outputs.add(Kind.SURFACE_MEAN.of(face.name), boundary.key)
    if boundary.temperature is not None:
        face.fixed = equations.drivers.expand_temperature(boundary.temperature, _where_fixed_is_read(face))
        for column, values in face.fixed:
            outputs.signals.add(mean, column, (quadrature.mean() * values).sum())
        return
    outputs.state.add(mean, quadrature.dofs, quadrature.mean())
    if boundary.flux is not None:
        _add_neumann(equations, face, boundary.flux)
    if boundary.ambient is not None or face.zone is not None:
        _add_robin(equations, face)


def _where_fixed_is_read(face: Face) -> Floats:
    """(sides, nodes, 2). At a jump in the temperature, each side reads its own value."""
    assert face.nodes is not None
    if not face.inset:
        return face.nodes
    inward = face.nodes.mean(axis=1, keepdims=True) - face.nodes
    shares = face.inset / np.maximum(norm(inward), face.inset / _MOST_INSET)
    return np.asarray(face.nodes + inward * shares[..., None])


def _add_neumann(equations: Equations, face: Face, flux: Value) -> None:
    quadrature = face.quadrature
    expansion = equations.drivers.expand(flux, quadrature.points)
    loads = [(column, quadrature.load(values)) for column, values in expansion]
    equations.supply(face.row, quadrature.dofs, loads)
    if face.zone is not None:  # it comes from outside, though the rest of the boundary's flow does not
        row = equations.outputs.add_inflow()
        for column, load in loads:
            equations.outputs.signals.add(row, column, load.sum())


def _add_robin(equations: Equations, face: Face) -> None:
    boundary = face.boundary
    quadrature = face.quadrature
    dofs = quadrature.dofs
    face.convection = lambda excess: face.h
    if boundary.ambient is not None:
        face.ambient = equations.drivers.expand_temperature(boundary.ambient, quadrature.points)
    h = face.h
    if boundary.radiation == "linear" and boundary.radiant is None:
        face.linear_radiation = linear_radiation(boundary, quadrature.points)
        h = h + face.linear_radiation

    conductances = quadrature.load(h)
    equations.stiffness.add(dofs[:, :, None], dofs[:, None, :], quadrature.matrices(h))
    equations.outputs.state.add(face.row, dofs, -conductances)
    if face.zone is None:
        from_ambient = [(column, quadrature.load(h * values)) for column, values in face.ambient]
        equations.supply(face.row, dofs, from_ambient)
        equations.anchors.append(dofs[(h > 0).any(axis=1)].ravel())
    else:
        equations.stiffness.add(dofs, face.zone, -conductances)
        equations.stiffness.add(face.zone, dofs, -conductances)
        equations.stiffness.add(face.zone, face.zone, conductances.sum())
        equations.outputs.state.add(face.row, face.zone, conductances.sum())


def apply_dirichlet(equations: Equations) -> tuple[Ints, Entries]:
    """The fixed unknowns, and their values by signal. Faces share a vertex, and its reaction, by their areas."""
    faces = [face for face in equations.faces if face.fixed is not None]
    values = Entries()
    if not faces:
        return np.empty(0, np.int64), values
    fixed = np.unique(np.concatenate([face.quadrature.dofs.ravel() for face in faces]))
    places = {face: np.searchsorted(fixed, face.quadrature.dofs) for face in faces}
    totals = np.zeros(len(fixed))
    for face in faces:
        totals += np.bincount(places[face].ravel(), _side_areas(face).ravel(), len(fixed))
    for face in faces:
        shares = _side_areas(face) / totals[places[face]]
        equations.outputs.reaction.add(face.row, face.quadrature.dofs, shares)
        for column, temperatures in face.fixed or []:
            values.add(places[face], column, shares * temperatures)
    for count, face in enumerate(faces):
        for other in faces[:count]:
            _report_clash(equations, face, other)
    return fixed, values


def _side_areas(face: Face) -> Floats:
    """(sides, nodes): the area of the side that each node is on."""
    quadrature = face.quadrature
    return np.broadcast_to(quadrature.weights.sum(axis=1)[:, None], quadrature.dofs.shape)


def _report_clash(equations: Equations, face: Face, other: Face) -> None:
    """Where two fixed temperatures meet and differ, the flow between them is infinite."""
    assert face.fixed is not None and other.fixed is not None and face.nodes is not None
    shared, here, there = np.intersect1d(face.quadrature.dofs, other.quadrature.dofs, return_indices=True)
    if not len(shared):
        return
    drivers = equations.drivers
    times = drivers.sample_times()[::_TIMES_SKIPPED] if drivers.signals else np.zeros(1)
    difference = [(column, values.ravel()[here]) for column, values in face.fixed]
    difference += [(column, -values.ravel()[there]) for column, values in other.fixed]
    jumps = np.abs(drivers.sample(difference, times)).max(axis=1)
    clashes = here[jumps > _SAME_TEMPERATURE * max(np.ptp(drivers.levels), 1.0)]
    if not len(clashes):
        return
    equations.outputs.unbounded |= {face.row, other.row}
    point = show_point(face.nodes.reshape(-1, 2)[clashes[0]], equations.case.unit)
    equations.warnings.append(
        f"{face.boundary.key}: it meets {other.name} at {point} with a different fixed temperature, "
        "so the heat flow between them is infinite, and the values given for it depend on the mesh. "
        "Temperatures are sound. Give one of them a surface resistance."
    )
