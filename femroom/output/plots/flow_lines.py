"""Lines along which heat flows through a section, with the same flow between each two.

Each triangle passes a line on so that it keeps its share of the heat that crosses the triangle. Unlike
integration of the flux vector, this follows a thin metal sheet and never leaves by an insulated edge;
unlike a stream function, it copes with sources, and with holes that give off heat.
"""

from dataclasses import dataclass, replace

import numpy as np

from femroom.arrays import NONE, Floats, Ints, Mask
from femroom.fem.field import SectionField
from femroom.geometry.plane import cross, norm
from femroom.mesh.triangles import Mesh
from femroom.output.plots.section_view import rings
from femroom.output.plots.shading import lattice_flux, lattice_of

# Counter-clockwise, side j runs from corner j + 1 to corner j + 2.
_FROM, _TO = [1, 2, 0], [2, 0, 1]


@dataclass(frozen=True, eq=False)
class _SideFlows:
    """The heat that leaves each triangle through each of its sides. Arrays are indexed by 3 × triangle + side."""

    starts: Floats
    steps: Floats
    outflow: Floats
    """W/m, or W/rad about an axis."""
    across: Ints
    """The same edge as the neighbour's side, or the side itself on the outline."""


def flow_lines(field: SectionField, count: int) -> list[Floats]:
    """`count` heat-flow lines, each of (n, 2) points in metres, in the direction of the flow."""
    if len(field.geometry.contacts):  # heat passes them, so the lattice must not be parted there
        field = replace(field, geometry=replace(field.geometry, contacts=field.geometry.contacts[:0]))
    lattice = lattice_of(field)
    corners = lattice.points[lattice.triangles]
    is_clockwise = cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]) < 0
    cells = np.where(is_clockwise[:, None], lattice.triangles[:, ::-1], lattice.triangles)
    mesh = Mesh(np.zeros(2), lattice.points, cells, lattice.region, np.full(cells.shape, NONE))
    side_flows = _side_flows(field, mesh)
    outline = np.concatenate(rings(mesh, mesh.outline))
    # Where sources inside give the heat, the lines are found from where it leaves.
    outflow = side_flows.outflow[outline]
    direction = -1 if outflow.sum() > 0.05 * np.abs(outflow).sum() else 1
    entering = np.maximum(-direction * outflow, 0)
    total = np.cumsum(entering)
    if not total[-1] > 0:
        return []
    levels = (np.arange(count) + 0.5) / count * total[-1]
    found = np.searchsorted(total, levels)
    shares = 1 - (total[found] - levels) / entering[found]
    return [_trace(side_flows, side, share, direction)[::direction] for side, share in zip(outline[found], shares)]


def _side_flows(field: SectionField, mesh: Mesh) -> _SideFlows:
    starts = mesh.points[mesh.cells[:, _FROM].ravel()]
    steps = mesh.points[mesh.cells[:, _TO].ravel()] - starts
    across = mesh.edge_sides.sum(axis=1)[mesh.cell_edges.ravel()] - np.arange(len(starts))
    flux = lattice_flux(field)
    own, strength = cross(np.repeat(flux, 3, axis=0), steps), np.repeat(norm(flux), 3) + 1e-300
    # Beside a metal, the weaker flux tells better what crosses the edge.
    outflow = (own * strength[across] - own[across] * strength) / (strength + strength[across])
    outline = mesh.outline
    outflow[outline] = own[outline] * _is_named(field.geometry.triangles, starts[outline] + steps[outline] / 2)
    if field.geometry.axisymmetric:
        outflow *= np.maximum(starts[:, 0] + steps[:, 0] / 2, 0)
    return _SideFlows(starts, steps, outflow, across)


def _is_named(mesh: Mesh, points: Floats) -> Mask:
    """Whether each point of the outline is on a boundary, and so not insulated."""
    from scipy.spatial import KDTree

    shares = (np.arange(12) + 0.5) / 12
    samples = mesh.origin + mesh.positions(*mesh.along_sides(mesh.outline, shares))
    closest = np.asarray(KDTree(samples.reshape(-1, 2)).query(points)[1]) // len(shares)
    is_named: Mask = mesh.tags.ravel()[mesh.outline[closest]] != NONE
    return is_named


def _trace(side_flows: _SideFlows, side: int, share: float, direction: int) -> Floats:
    """From a point that lies `share` of the way along a side, into that side's triangle and on."""
    sides, shares, seen = [side], [share], set()
    while side not in seen:
        seen.add(side)
        first = side - side % 3
        entry, following, last = ((side + turn) % 3 + first for turn in range(3))
        flows = (direction * side_flows.outflow[[entry, following, last]]).tolist()
        entering, leaving = -sum(min(flow, 0) for flow in flows), sum(max(flow, 0) for flow in flows)
        if not (entering > 0 and leaving > 0):
            break
        # The heat that passes between the line and the corner where inflow turns to outflow.
        passing = -(flows[0] * (1 - share) + min(flows[1], 0)) / entering * leaving
        if flows[1] > 0 and (passing <= flows[1] or flows[2] <= 0):
            side, share = following, passing / flows[1]
        else:
            side, share = last, (passing - max(flows[1], 0)) / flows[2]
        sides.append(side)
        shares.append(share)
        if side_flows.across[side] == side:
            break
        side, share = int(side_flows.across[side]), 1 - share
    return side_flows.starts[sides] + np.array(shares)[:, None] * side_flows.steps[sides]
