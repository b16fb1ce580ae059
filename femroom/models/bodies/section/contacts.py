"""Contact resistances between a section's regions, across which the temperature jumps."""

import numpy as np

from femroom.arrays import NONE, Floats, Ints
from femroom.case.resolved import Contact, Section
from femroom.errors import CaseError
from femroom.geometry.shapes import show_point
from femroom.mesh.triangles import Mesh

_LEAST_RESISTANCE = 1e-10
"""m²·K/W, as of 40 nm of copper. Less counts as 0, since its conductance would drown the body's in rounding."""


def resistance_table(case: Section) -> Floats:
    """(regions, regions): the resistance between each two in m²·K/W, which is 0 for perfect contact."""
    count = len(case.regions)
    table = np.zeros((count, count))
    for contact in case.contacts:
        if contact.resistance >= _LEAST_RESISTANCE:
            first, second = contact.between
            table[np.ix_(case.regions_named(first), case.regions_named(second))] = contact.resistance
    return np.asarray(table + table.T)


def contact_sides(case: Section, mesh: Mesh) -> tuple[Ints, Floats]:
    """The two sides (s, 2) of each edge with a resistance, which run the same way; and that resistance (s,)."""
    if not case.contacts:
        return np.empty((0, 2), np.int64), np.empty(0)
    pairs = _interface_pairs(mesh)
    regions = mesh.region[pairs // 3]
    resistances = resistance_table(case)[regions[:, 0], regions[:, 1]]
    resists = resistances > 0
    return pairs[resists], resistances[resists]


def check_contacts(case: Section, mesh: Mesh) -> None:
    """Refuses a contact between regions that share no edge, and one on which a boundary lies."""
    for contact in case.contacts:
        shared = _shared_sides(case, mesh, contact)
        if not len(shared):
            first, second = contact.between
            raise CaseError(
                f'"{first}" and "{second}" do not touch along an edge. Move them together, check that no later region '
                "lies between them, or remove the contact.",
                key=f"{contact.key}.between",
            )
        tagged = shared[mesh.tags.flat[shared] != NONE]
        if len(tagged) and contact.resistance >= _LEAST_RESISTANCE:
            name = list(case.boundaries)[mesh.tags.flat[tagged[0]]]
            point = show_point(mesh.side_curves(tagged)[0, 0], case.unit)
            raise CaseError(
                f"the boundary {name} lies on it at {point}, where there are two temperatures. Remove one of the two.",
                key=contact.key,
            )


def _shared_sides(case: Section, mesh: Mesh, contact: Contact) -> Ints:
    """One side for each edge between the two regions of a contact."""
    pairs = _interface_pairs(mesh)
    regions = mesh.region[pairs // 3]
    first, second = contact.between
    borders_first = np.isin(regions, case.regions_named(first)).any(axis=1)
    borders_second = np.isin(regions, case.regions_named(second)).any(axis=1)
    return np.asarray(pairs[borders_first & borders_second, 0])


def _interface_pairs(mesh: Mesh) -> Ints:
    """(s, 2): the two sides of each edge between two regions."""
    return np.asarray(mesh.edge_sides[mesh.side_edges(mesh.interfaces)])
