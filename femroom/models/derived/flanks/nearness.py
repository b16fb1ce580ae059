"""Whether a cut end is so near the junction that the flow there is not yet one-dimensional.

The junction's disturbance δ, the field less that of the plain layers, dies away along a flank as in a fin. If the flank
went on past the cut, δ would carry heat into it, and L2D would rise by about ½ G δ². The fin's conductance G follows
from δ's own profile across the cut, by Rayleigh's quotient: G δ² = √(∫ k δ² ds · Σ Δδ² / ΔR).
"""

import numpy as np

from femroom.fem.field import SectionField
from femroom.geometry.plane import leftward
from femroom.models.bodies.section.body import SectionBody
from femroom.models.bodies.section.contacts import resistance_table
from femroom.models.derived.flanks.cuts import Cut, piece_resistances, smooth_pieces, surfaces_of
from femroom.models.surfaces import surface_temperatures

_SLICES = 8  # of each layer; δ varies slowly across one
_DEGREE = 5  # of the Gauss rule on half a slice, in which a formula is smooth


def lost_coupling(body: SectionBody, field: SectionField, cut: Cut, span: float) -> float:
    """W/(m·K) that L2D lacks since the drawing stops at this cut.

    `field` is the steady one, between temperatures that `span` so many kelvin.
    """
    pieces = smooth_pieces(body, cut)
    starts = pieces[:-1, None] + np.diff(pieces)[:, None] * np.arange(2 * _SLICES) / (2 * _SLICES)
    marks = np.append(starts, pieces[-1])  # the ends and the middles of the slices, in turn
    widths = np.diff(marks[::2])
    points = cut.at(marks[1::2])
    geometry = field.geometry
    cells, local = geometry.locator.locate(points)
    along = leftward(cut.direction)
    conducts_along = geometry.conducted(cells, points[:, 0], points[:, 1], along) @ along

    # The resistances in a row: from the first air to the first slice's middle, on to each next, and to the last air.
    halves = piece_resistances(body, geometry, cut, marks, _DEGREE)
    regions = body.mesh.region[cells]
    between = halves[1:-1:2] + halves[2::2] + resistance_table(body.case)[regions[:-1], regions[1:]]
    first, last = surfaces_of(body, cut)
    temperatures = surface_temperatures(first, halves[0] + between.sum() + halves[-1], last)
    outer = [first.resistance(temperatures[0]) + halves[0], last.resistance(temperatures[1]) + halves[-1]]
    steps = np.concatenate([outer[:1], between, outer[1:]])
    if not np.isfinite(steps).all():  # natural convection at no difference, as on an undisturbed partition
        return 0.0

    plain = first.ambient + (last.ambient - first.ambient) * np.cumsum(steps)[:-1] / steps.sum()
    disturbance = (field.cell_temperature(cells, local[:, None])[:, 0] - plain) / span
    carried = (conducts_along * widths * disturbance**2).sum()
    given_off = (np.diff(disturbance, prepend=0, append=0) ** 2 / steps).sum()
    return float(np.sqrt(carried * given_off) / 2)
