"""The linear boundary conditions, Dirichlet, Neumann and Robin, with each boundary's flow and mean temperature."""

import numpy as np

from femroom.arrays import Entries, Floats, Ints
from femroom.fem.quadrature import Quadrature
from femroom.geometry.plane import norm
from femroom.geometry.shapes import show_point
from femroom.labels import Kind
from femroom.models.assembly import Assembly, Face
from femroom.models.drivers import Expansion
from femroom.models.surfaces import linear_radiation


def add_boundaries(assembly: Assembly) -> None:
    """Fills `assembly.faces` with the boundaries that have edges."""
    space, zones = assembly.space, assembly.zones
    for tag, (name, boundary) in enumerate(assembly.body.case.boundaries.items()):
        quadrature, zone = assembly.body.surface(tag, space), None if boundary.zone is None else zones[boundary.zone]
        # A hole is often named after its zone, which then keeps the short name for its heating.
        energy = Kind.ENERGY.of(f"{name}.surface" if name in zones else name)
        row = assembly.flow_output(Kind.FLOW.of(name), boundary.key, inflow=float(zone is None), energy=energy)
        if not len(quadrature.dofs):
            continue
        face = Face(name, boundary, quadrature, row, zone)
        mean = assembly.output(Kind.SURFACE_MEAN.of(name), boundary.key)
        assembly.faces.append(face)
        if boundary.temperature is not None:
            face.fixed = assembly.drivers.expand_temperature(boundary.temperature, _nodes(assembly, tag, quadrature))
            for column, values in face.fixed:
                assembly.signals.add(mean, column, (quadrature.mean() * values).sum())
            continue
        assembly.state.add(mean, quadrature.dofs, quadrature.mean())
        if boundary.flux is not None:
            _add_neumann(assembly, face, assembly.drivers.expand(boundary.flux, quadrature.points))
        if boundary.ambient is not None or zone is not None:
            _add_robin(assembly, face)


def _nodes(assembly: Assembly, tag: int, quadrature: Quadrature) -> Floats:
    """Where a fixed temperature is read (sides, nodes, 2). At a jump, each side reads its own value."""
    nodes = assembly.space.points[quadrature.dofs]
    if any(each.tag == tag and each.jumps for each in assembly.body.profiles):
        inward = nodes.mean(axis=1, keepdims=True) - nodes
        reach = 1e-9 * np.ptp(assembly.space.points, axis=0).max()  # past where a mesh can place the jump
        return np.asarray(nodes + inward * reach / np.maximum(norm(inward), 100 * reach)[..., None])
    return nodes


def _add_neumann(assembly: Assembly, face: Face, flux: Expansion) -> None:
    loads = [(column, face.quadrature.load(values)) for column, values in flux]
    assembly.supply(face.row, face.quadrature.dofs, loads)
    if face.zone is not None:  # it comes from outside, though the rest of the boundary's flow does not
        row = assembly.output(None, inflow=1.0)
        for column, load in loads:
            assembly.signals.add(row, column, load.sum())


def _add_robin(assembly: Assembly, face: Face) -> None:
    boundary, quadrature, zone = face.boundary, face.quadrature, face.zone
    h = given = assembly.body.surface_coefficient(face.name, quadrature.points)
    face.convection = lambda excess: given
    if boundary.ambient is not None:
        face.ambient = assembly.drivers.expand_temperature(boundary.ambient, quadrature.points)
    if boundary.radiation == "linear" and boundary.radiant is None:
        face.linear_radiation = linear_radiation(boundary, quadrature.points)
        h = h + face.linear_radiation

    loads = quadrature.load(h)
    assembly.stiffness.add(quadrature.dofs[:, :, None], quadrature.dofs[:, None, :], quadrature.matrices(h))
    assembly.state.add(face.row, quadrature.dofs, -loads)
    if zone is None:
        from_ambient = [(column, quadrature.load(h * values)) for column, values in face.ambient]
        assembly.supply(face.row, quadrature.dofs, from_ambient)
        assembly.anchors.append(quadrature.dofs[(h > 0).any(axis=1)].ravel())
    else:
        assembly.stiffness.add(quadrature.dofs, zone, -loads)
        assembly.stiffness.add(zone, quadrature.dofs, -loads)
        assembly.stiffness.add(zone, zone, loads.sum())
        assembly.state.add(face.row, zone, loads.sum())


def apply_dirichlet(assembly: Assembly) -> tuple[Ints, Entries]:
    """The fixed unknowns and their values. Boundaries share a vertex, and its reaction, by their lengths."""
    faces = [(face, face.fixed) for face in assembly.faces if face.fixed is not None]
    values = Entries()
    if not faces:
        return np.empty(0, np.int64), values
    fixed = np.unique(np.concatenate([face.quadrature.dofs.ravel() for face, _ in faces]))
    indices = [np.searchsorted(fixed, face.quadrature.dofs) for face, _ in faces]
    lengths = [
        np.broadcast_to(face.quadrature.weights.sum(axis=1)[:, None], face.quadrature.dofs.shape) for face, _ in faces
    ]
    totals = sum(np.bincount(index.ravel(), length.ravel(), len(fixed)) for index, length in zip(indices, lengths))
    for (face, expansion), index, length in zip(faces, indices, lengths):
        share = length / np.asarray(totals)[index]
        assembly.reaction.add(face.row, face.quadrature.dofs, share)
        for column, temperatures in expansion:
            values.add(index, column, share * temperatures)
    if len(faces) > 1:
        _report_clashes(assembly, faces)
    return fixed, values


def _report_clashes(assembly: Assembly, faces: list[tuple[Face, Expansion]]) -> None:
    times = assembly.drivers.sample_times()[::8] if assembly.drivers.signals else np.zeros(1)
    small = 1e-7 * max(np.ptp(assembly.drivers.levels), 1.0)
    for count, (face, expansion) in enumerate(faces):
        for other, other_expansion in faces[:count]:
            shared, here, there = np.intersect1d(face.quadrature.dofs, other.quadrature.dofs, return_indices=True)
            if not len(shared):
                continue
            jumps = [(column, values.ravel()[here]) for column, values in expansion]
            jumps += [(column, -values.ravel()[there]) for column, values in other_expansion]
            clashes = shared[np.abs(assembly.drivers.sample(jumps, times)).max(axis=1) > small]
            if len(clashes):
                assembly.unbounded |= {face.row, other.row}
                point = show_point(assembly.space.points[clashes[0]], assembly.body.case.unit)
                assembly.warnings.append(
                    f"boundaries.{face.name}: it meets {other.name} at {point} with a different fixed temperature, "
                    "so the heat flow between them is infinite, and the values given for it depend on the mesh. "
                    "Temperatures are sound. Give one of them a surface resistance."
                )
