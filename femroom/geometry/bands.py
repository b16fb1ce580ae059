"""The band that a polyline with a width covers."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from femroom.arrays import Floats
from femroom.geometry.arcs import arc_points, leftward
from femroom.geometry.curves import Curve, Figure, Fill, HatchStyle, Polyline, Spline, quarter_counts
from femroom.geometry.plane import cross, norm

_HANDS = np.array([[1.0], [-1.0]])  # left and right
_NO_LENGTH = 1e-9  # of the polyline's length: a repeated vertex, whose edge has no direction
_SMOOTH = 1e-3  # radians; a smaller turn at a joint is the rounding of a tangent
_LONGEST_MITRE = 10.0  # half widths, which a corner of 11° reaches. A sharper one is bevelled
_SPIRAL_POINTS = 9  # a quintic through so many follows a quarter turn to about 1e-7 of its radius


@dataclass(eq=False)
class _Piece:
    """The band along one edge of at most a quarter turn."""

    ends: Floats
    """(2, 2): the start and the end of its centre line."""
    bulge: float
    widths: Floats
    """At its start and at its end."""

    def __post_init__(self) -> None:
        self.corners = self.borders(np.array([0.0, 1.0]))
        """(2, 2, 2): by end, then left and right. A joint may move them along their borders."""
        self.headings = self.tangents(np.array([0.0, 1.0]))

    def tangents(self, shares: Floats) -> Floats:
        """(q, 2): unit vectors along the centre line, at shares of the way."""
        chord = self.ends[1] - self.ends[0]
        turns = 2 * np.arctan(self.bulge) * (2 * shares[:, None] - 1)
        return np.asarray((chord * np.cos(turns) + leftward(chord) * np.sin(turns)) / norm(chord))

    def borders(self, shares: Floats) -> Floats:
        """(q, 2, 2): the points on its left and its right border, at shares of the way."""
        centres = arc_points(self.ends[:1], self.ends[1:], np.full(len(shares), 2 * np.arctan(self.bulge)), shares)
        across = leftward(self.tangents(shares)) * np.interp(shares, [0, 1], self.widths)[:, None] / 2
        return np.asarray(centres[:, None] + _HANDS * across[:, None])

    def border_headings(self, end: int) -> Floats:
        """(2, 2): unit vectors along its left and its right border, at its start (0) or its end (1)."""
        if self.bulge:
            return np.tile(self.headings[end], (2, 1))
        along = self.corners[1] - self.corners[0]
        return np.asarray(along / norm(along)[:, None])

    def loop(self) -> list[Curve]:
        (start_left, start_right), (end_left, end_right) = self.corners
        if not self.bulge or self.widths[0] == self.widths[1]:
            points = np.array([start_left, end_left, end_right, start_right, start_left])
            return [Polyline(points, np.array([self.bulge, 0, -self.bulge, 0]))]
        points = self.borders(np.linspace(0, 1, _SPIRAL_POINTS))
        points[[0, -1]] = self.corners
        return [_spiral(points[:, 0]), _spiral(points[::-1, 1])]


def band_of(line: Polyline, widths: Floats) -> list[Figure]:
    """What a polyline shows whose edges have these widths (edges, 2) at their starts and ends.

    That is one fill, mitred at its corners; and a line for each edge that has no width.
    """
    lengths = norm(np.diff(line.points, axis=0))
    shortest = _NO_LENGTH * lengths.sum()
    edges = np.flatnonzero(lengths > shortest).tolist()
    pieces = [piece for edge in edges for piece in _pieces(line, edge, widths[edge])]
    joints = list(pairwise(pieces))
    if pieces and norm(line.points[0] - line.points[-1]) <= shortest:
        joints.append((pieces[-1], pieces[0]))
    wedges = [wedge for before, after in joints for wedge in _join(before, after)]
    loops = [piece.loop() for piece in pieces if piece.widths.any()] + [[wedge] for wedge in wedges]
    thin: list[Figure] = [Polyline(piece.ends, np.array([piece.bulge])) for piece in pieces if not piece.widths.any()]
    return [Fill(loops, HatchStyle.IGNORE), *thin] if loops else thin


def _pieces(line: Polyline, edge: int, widths: Floats) -> list[_Piece]:
    whole = Polyline(line.points[edge : edge + 2], line.bulges[edge : edge + 1])
    count = int(quarter_counts(whole.bulges)[0])
    cut = whole.in_quarters()
    steps = np.linspace(widths[0], widths[1], count + 1)
    return [_Piece(cut.points[at : at + 2], float(cut.bulges[at]), steps[at : at + 2]) for at in range(count)]


def _join(before: _Piece, after: _Piece) -> list[Curve]:
    """Make two pieces meet, by moving their corners to the mitre; or else give the wedge that fills the outer gap."""
    if not before.widths[1] or not after.widths[0]:
        return []
    sine = cross(before.headings[1], after.headings[0])
    if abs(sine) < _SMOOTH:
        is_onward = before.headings[1] @ after.headings[0] > 0
        if is_onward and before.widths[1] == after.widths[0]:
            before.corners[1] = after.corners[0] = (before.corners[1] + after.corners[0]) / 2
        elif is_onward:  # a step in the width: both end on one line
            after.corners[0] = after.ends[0] + _HANDS * leftward(before.headings[1]) * after.widths[0] / 2
        return []

    # On each hand the two borders meet so far ahead of the first one's end, and so far behind the second one's start.
    first = before.border_headings(1)
    second = after.border_headings(0)
    gaps = after.corners[0] - before.corners[1]
    with np.errstate(divide="ignore", invalid="ignore"):  # tapering borders may be parallel
        ahead = cross(gaps, second) / cross(first, second)
        behind = cross(first, gaps) / cross(first, second)
        mitres = before.corners[1] + first * ahead[:, None]
    is_short = norm(mitres - after.ends[0]) < _LONGEST_MITRE * max(before.widths[1], after.widths[0]) / 2
    if is_short.all() and _has_room(before, ahead) and _has_room(after, behind):
        before.corners[1] = after.corners[0] = mitres
        return []

    outer = int(sine > 0)
    tips = [mitres[outer]] if is_short[outer] and min(ahead[outer], behind[outer]) > 0 else []
    points = np.array([after.ends[0], before.corners[1, outer], *tips, after.corners[0, outer], after.ends[0]])
    return [Polyline(points, np.zeros(len(points) - 1))]


def _has_room(piece: _Piece, moves: Floats) -> bool:
    """Whether its corners can move so far along its borders, and stay clear of those at its other end."""
    return not piece.bulge and bool((np.abs(moves) < norm(piece.ends[1] - piece.ends[0]) / 2).all())


def _spiral(points: Floats) -> Spline:
    """The border of an arc whose width changes, through points at even angles."""
    from scipy.interpolate import make_interp_spline

    curve = make_interp_spline(np.arange(len(points)), points, k=5)
    return Spline(np.asarray(curve.t, dtype=float), np.column_stack([curve.c, np.ones(len(curve.c))]))
