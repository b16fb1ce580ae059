"""Contact resistances between a section's regions, across which the temperature jumps."""

import numpy as np

from femroom.arrays import NONE, Floats, Ints
from femroom.case.resolved import Section
from femroom.errors import CaseError
from femroom.geometry.shapes import show_point
from femroom.mesh.triangles import Mesh

_PERFECT = 1e-10
"""m²·K/W, as of 40 nm of copper. Less counts as 0, since its conductance would drown the body's in rounding."""


def resistance_table(case: Section) -> Floats:
    """(regions, regions): the resistance between each two in m²·K/W, which is 0 for perfect contact."""
    table = np.zeros((len(case.regions),) * 2)
    for contact in case.contacts:
        if contact.resistance >= _PERFECT:
            table[np.ix_(*map(case.regions_named, contact.between))] = contact.resistance
    return np.asarray(table + table.T)


def contact_sides(case: Section, mesh: Mesh) -> tuple[Ints, Floats]:
    """The two sides (s, 2) of each edge with a resistance, which run the same way; and that resistance (s,)."""
    if not case.contacts:
        return np.empty((0, 2), np.int64), np.empty(0)
    sides = _interface_pairs(mesh)
    resistances = resistance_table(case)[*mesh.region[sides.T // 3]]
    return sides[resistances > 0], resistances[resistances > 0]


def check_contacts(case: Section, mesh: Mesh) -> None:
    """Refuses a contact between regions that share no edge, and one on which a boundary lies."""
    for contact in case.contacts:
        sides = _interface_pairs(mesh)
        first, second = (np.isin(mesh.region[sides // 3], case.regions_named(name)) for name in contact.between)
        shared = sides[first.any(axis=1) & second.any(axis=1), 0]
        if not len(shared):
            raise CaseError(
                '"{}" and "{}" do not touch along an edge. Move them together, check that no later region '
                "lies between them, or remove the contact.".format(*contact.between),
                key=f"{contact.key}.between",
            )
        if len(tagged := shared[mesh.tags.flat[shared] != NONE]) and contact.resistance >= _PERFECT:
            name = list(case.boundaries)[mesh.tags.flat[tagged[0]]]
            raise CaseError(
                f"the boundary {name} lies on it at {show_point(mesh.side_curves(tagged)[0, 0], case.unit)}, "
                "where there are two temperatures. Remove one of the two.",
                key=contact.key,
            )


def _interface_pairs(mesh: Mesh) -> Ints:
    return np.asarray(mesh.edge_sides[mesh.cell_edges.flat[mesh.interfaces]])
