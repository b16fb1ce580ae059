"""The band that a polyline with a width covers."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from femroom.arrays import Floats
from femroom.geometry.arcs import arc_points
from femroom.geometry.curves import Curve, Figure, Fill, HatchStyle, Polyline, Spline, quarter_counts
from femroom.geometry.plane import cross, leftward, norm, spans

_HANDS = np.array([[1.0], [-1.0]])  # left and right
_NO_LENGTH = 1e-9  # of the polyline's length: a repeated vertex, whose edge has no direction
_SMOOTH = 1e-3  # radians; a smaller turn at a joint is the rounding of a tangent
_LONGEST_MITRE = 10.0  # half widths, which a corner of 11° reaches. A sharper one is bevelled
_SPIRAL_DEGREE = 5
_SPIRAL_POINTS = 9  # a spline of that degree through so many follows a quarter turn to about 1e-7 of its radius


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
        """(2, 2): the direction of its centre line at its start and at its end."""

    @property
    def half_angle(self) -> float:
        return float(2 * np.arctan(self.bulge))

    def tangents(self, shares: Floats) -> Floats:
        """(q, 2): unit vectors along the centre line, at shares of the way."""
        chord = spans(self.ends)
        turns = self.half_angle * (2 * shares[:, None] - 1)
        return np.asarray((chord * np.cos(turns) + leftward(chord) * np.sin(turns)) / norm(chord))

    def borders(self, shares: Floats) -> Floats:
        """(q, 2, 2): the points on its left and its right border, at shares of the way."""
        centres = arc_points(self.ends[:1], self.ends[1:], np.full(len(shares), self.half_angle), shares)
        widths = np.interp(shares, [0, 1], self.widths)
        across = leftward(self.tangents(shares)) * widths[:, None] / 2
        return np.asarray(centres[:, None] + _HANDS * across[:, None])

    def border_headings(self, end: int) -> Floats:
        """(2, 2): unit vectors along its left and its right border, at its start (0) or its end (1)."""
        if self.bulge:
            return np.tile(self.headings[end], (2, 1))
        along = self.corners[1] - self.corners[0]
        return np.asarray(along / norm(along)[:, None])

    def loop(self) -> list[Curve]:
        """Its outline, for a `Fill`."""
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
    loops = [piece.loop() for piece in pieces if piece.widths.any()]
    loops += [[wedge] for wedge in wedges]
    thin: list[Figure] = [Polyline(piece.ends, np.array([piece.bulge])) for piece in pieces if not piece.widths.any()]
    return [Fill(loops, HatchStyle.IGNORE), *thin] if loops else thin


def _pieces(line: Polyline, edge: int, widths: Floats) -> list[_Piece]:
    """The band along one edge, in pieces of at most a quarter turn."""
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
        if before.headings[1] @ after.headings[0] > 0:  # and not straight back
            _join_smoothly(before, after)
        return []

    # On each hand the two borders meet so far ahead of the first one's end, and so far behind the second one's start.
    first = before.border_headings(1)
    second = after.border_headings(0)
    gaps = after.corners[0] - before.corners[1]
    with np.errstate(divide="ignore", invalid="ignore"):  # tapering borders may be parallel
        ahead = cross(gaps, second) / cross(first, second)
        behind = cross(first, gaps) / cross(first, second)
        mitres = before.corners[1] + first * ahead[:, None]
    half_width = max(before.widths[1], after.widths[0]) / 2
    is_short = norm(mitres - after.ends[0]) < _LONGEST_MITRE * half_width
    if is_short.all() and _has_room(before, ahead) and _has_room(after, behind):
        before.corners[1] = after.corners[0] = mitres
        return []

    outer = 1 if sine > 0 else 0  # the right border is the outer one in a turn to the left
    has_tip = is_short[outer] and min(ahead[outer], behind[outer]) > 0
    tips = [mitres[outer]] if has_tip else []
    joint = after.ends[0]
    points = np.array([joint, before.corners[1, outer], *tips, after.corners[0, outer], joint])
    return [Polyline(points, np.zeros(len(points) - 1))]


def _join_smoothly(before: _Piece, after: _Piece) -> None:
    """Make two pieces that go on in one direction end on one line, and at the same corners if they are as wide."""
    if before.widths[1] == after.widths[0]:
        before.corners[1] = after.corners[0] = (before.corners[1] + after.corners[0]) / 2
    else:
        after.corners[0] = after.ends[0] + _HANDS * leftward(before.headings[1]) * after.widths[0] / 2


def _has_room(piece: _Piece, moves: Floats) -> bool:
    """Whether its corners can move so far along its borders, and stay clear of those at its other end."""
    if piece.bulge:
        return False
    return bool((np.abs(moves) < norm(spans(piece.ends)) / 2).all())


def _spiral(points: Floats) -> Spline:
    """The border of an arc whose width changes, through points at even angles."""
    from scipy.interpolate import make_interp_spline

    curve = make_interp_spline(np.arange(len(points)), points, k=_SPIRAL_DEGREE)
    weights = np.ones(len(curve.c))
    return Spline(np.asarray(curve.t, dtype=float), np.column_stack([curve.c, weights]))
