"""Fits a mesh to the features of formulas in x and y, and bounds what it leaves out.

A formula is smooth between its edges, the curves on which it jumps or bends. Each formula is followed in three steps:

1. The mesh is graded toward spots that are far smaller than its cells.
2. The cells that an edge may cross are halved until it is nearly straight in them, and then cut along it.
3. Cells are halved until Gauss rules integrate the smooth branches closely.

`indicators.py` finds the cells for the last two, and the error that is left.
"""

import dataclasses
from collections import deque
from dataclasses import dataclass

import numpy as np

from femroom.arrays import NONE, Floats, Ints, scattered
from femroom.case.formulas.branches import Edge
from femroom.case.formulas.expression import quoted
from femroom.case.formulas.signals import LAST_TIME, Formula
from femroom.case.resolved import BodyCase, Transient
from femroom.geometry.shapes import show_point
from femroom.mesh.contours import Level, Simplices, crossings, cut_lines, cut_triangles, is_poor_cut
from femroom.mesh.line import LineMesh
from femroom.mesh.triangles import Mesh
from femroom.models.following.formulas import PiecewiseFormula, SpatialFormula, lattice
from femroom.models.following.indicators import CrossedSimplices, QuadratureError, largest_finite

_TOLERANCE_SHARE = 0.04  # for each formula: a time to a target can be several times as sensitive
_MOST_ADDED_CELLS = {1: 4000, 2: 8000}  # by the mesh's dimension: about as many as are solved in a few seconds
_LARGEST_ERROR = 1e3  # beyond which the samples have missed a formula wholly, and give no scale for its error
_POINT_SHARE = 1e-9  # of a formula's whole length or area; a smaller cell has shrunk to a point

# Spots
_FAINT_SHARE = 1e-3  # of a formula's largest range in a cell; a cell with less holds only the tail of a spot
_SEEN_SHARE = 0.1  # of the range that the bounds allow; where a cell's corners show more, no spot hides in it
_SPOT_GROWTH = 1.3  # of the number of cells that hide something, in one halving: about 1 at a spot, and 2 along a line
_LINE_GROWTH = 3  # in all halvings, beyond which they follow a line
_SPOT_CELLS = 12  # more that are allowed, since a spot on a vertex touches that many

# Edges
_MOST_PASSES = 6  # over a formula's edges; the second seldom finds anything
_GRADUAL_MISFIT = 0.01  # of a cell, for a line that only divides a steep slope and need not be exact
_STRAIGHT_MISFIT = 1e-8  # of a cell: no more than rounding leaves beside a straight edge
_MOST_REFITS = 2  # with curved edges followed more closely; the error is about in proportion, so one usually does
_LEAST_REFIT_FACTOR = 0.01  # on the misfit that is allowed, lest one refit use up all the cells

# Smooth branches
_MOST_UNBOUNDED = 100  # cells with no finite bound that are halved at once: those at a point, but not along a line
_MARKED_SHARE = 0.05  # of the largest error; the cells with more are halved together, which takes few rounds

# Formulas that move
_MOST_TIMES = 40  # at which one is followed; `Drivers` refuses one that would need many more
_MOST_LANDMARKS = 8  # at which it is followed first: those of two or three pulses
_QUIET_TIMES = 4  # in a row that need no change, after which the mesh is taken to serve at all times
_LONGEST_RUN = 1e9  # seconds, or thirty years, over which the times of a run with no end are spread


@dataclass(frozen=True, eq=False)
class FittedMesh:
    mesh: Mesh | LineMesh
    error: float = 0.0
    """What the mesh leaves out of the formulas, relative to how much they vary."""
    warnings: tuple[str, ...] = ()
    edges: Ints | None = None
    """The sides, as 3·cell + j, on which a formula jumps or bends inside a section."""


@dataclass(frozen=True, eq=False, kw_only=True)
class _FitError:
    """What a mesh leaves out of one formula."""

    formula: SpatialFormula
    error: float
    """Relative to how much the formula varies."""
    point: Floats
    """Where it leaves out most, in absolute coordinates."""
    is_unbounded: bool
    """Whether no bound was found there, so that the `error` may be too small."""


@dataclass(frozen=True, eq=False)
class _LocalErrors:
    """Errors in a formula's integral (n,), each in a simplex around one of the points (n, 2)."""

    points: Floats
    errors: Floats


@dataclass(frozen=True, eq=False)
class _Cut:
    """A mesh that is cut along an edge, and the simplices of the uncut mesh in which that came out poorly."""

    mesh: Mesh | LineMesh
    poor: Simplices


def follow(case: BodyCase, mesh: Mesh | LineMesh, formulas: list[SpatialFormula], tolerance: float) -> FittedMesh:
    """The mesh cut and refined to follow the formulas, with its vertices' numbers kept if it is a section's."""
    formulas = [formula.scaled_to(mesh) for formula in formulas if len(formula.on(mesh).simplices)]
    with np.errstate(all="ignore"):  # a formula may overflow or be undefined between its samples
        fitter, errors = _best_fit(case, mesh, formulas, _TOLERANCE_SHARE * tolerance)
    warnings = tuple(_warning(case, each) for each in errors if each.error > tolerance or each.is_unbounded)
    fitted, edges = _without_tag(fitter.mesh, fitter.edge_tag)
    return FittedMesh(mesh=fitted, error=_total(errors), warnings=warnings, edges=edges)


def _best_fit(
    case: BodyCase, mesh: Mesh | LineMesh, formulas: list[SpatialFormula], allowed_error: float
) -> tuple["_MeshFitter", list[_FitError]]:
    """Fits the mesh; and fits it anew with curved edges followed more closely, while that halves the error.

    A curved edge is first followed by the measure of its own cells, which is too little for a thin ring.
    """
    # An error of twice the aim is let pass, since it is still a small share of the tolerance.
    good_enough = 2 * allowed_error
    best = _MeshFitter(case, mesh, allowed_error, allowed_misfit=good_enough)
    errors = best.fit(formulas)
    for _ in range(_MOST_REFITS):
        total = _total(errors)
        if not best.has_curved_edges or best.is_full or total < good_enough * len(formulas):
            break
        factor = max(allowed_error / total, _LEAST_REFIT_FACTOR)
        closer = _MeshFitter(case, mesh, allowed_error, allowed_misfit=best.allowed_misfit * factor)
        closer_errors = closer.fit(formulas)
        if _total(closer_errors) > total / 2:
            break
        best = closer
        errors = closer_errors
    return best, errors


def _total(errors: list[_FitError]) -> float:
    return sum(each.error for each in errors)


def _without_tag(mesh: Mesh | LineMesh, tag: int) -> tuple[Mesh | LineMesh, Ints | None]:
    """The mesh with a tag taken off its sides; and those sides, or None if there are none."""
    if not isinstance(mesh, Mesh) or tag not in mesh.tags:
        return mesh, None
    has_tag = mesh.tags == tag
    return dataclasses.replace(mesh, tags=np.where(has_tag, NONE, mesh.tags)), np.flatnonzero(has_tag)


def _warning(case: BodyCase, fit: _FitError) -> str:
    place = show_point(fit.point, case.unit)
    if case.kind == "wall":
        place = f"{fit.point[0] / case.unit:.6g} {case.length_unit}"
        fix = "Give the feature a layer of its own"
    elif fit.formula.tag is not None:
        fix = "Give the feature a boundary of its own, with `along`"
    else:
        fix = "Draw the feature as a region of its own"
    if fit.is_unbounded:
        fault = f"no bound was found for it near {place}, so the errors given may be too small"
    else:
        fault = f"near {place} it changes more finely than the mesh can follow, and the errors given include that"
    expression = fit.formula.expression
    return f"{quoted(expression.place, expression.text)}: {fault}. {fix}, or use a mean value."


class _MeshFitter:
    """A mesh while it is being fitted to formulas, within a budget of cells."""

    def __init__(self, case: BodyCase, mesh: Mesh | LineMesh, allowed_error: float, allowed_misfit: float) -> None:
        self.mesh = mesh
        self.allowed_misfit = allowed_misfit
        """The share of a typical cell along a curved edge that may lie on the wrong side of it."""
        self.edge_tag = len(case.boundaries)
        """Of the sides that follow an edge, so that later cuts leave them in place. No boundary has it."""
        self.has_curved_edges = False
        self.is_full = False
        """Whether some halving would have passed the budget."""
        self._allowed_error = allowed_error
        """In the integral of each formula's smooth branches, relative to how much it varies."""
        self._most_cells = len(mesh.cells) + _MOST_ADDED_CELLS[mesh.dimension]
        self._transient = case.transient
        self._tangles: dict[SpatialFormula, list[_LocalErrors]] = {}
        """For each formula, the errors in the simplices in which an edge could not be followed."""

    def fit(self, formulas: list[SpatialFormula]) -> list[_FitError]:
        """Fits the mesh to the formulas, and returns what it leaves out of each."""
        still = [formula for formula in formulas if not formula.moves]
        for formula in still:
            self._follow_edges(formula)
        for formula in still:
            self._resolve_branches(formula)
        moving_errors = [self._follow_moving(formula) for formula in formulas if formula.moves]
        still_errors = [self._error(formula) for formula in still]
        return still_errors + moving_errors

    def _halve(self, simplices: Simplices) -> bool:
        """Halves these simplices, unless that would pass the budget. Returns whether the mesh has become finer."""
        finer = simplices.halved() if len(simplices) else self.mesh
        if len(finer.cells) > self._most_cells:
            self.is_full = True
            return False
        if len(finer.cells) <= len(self.mesh.cells):
            return False
        self.mesh = finer
        return True

    def _follow_moving(self, formula: SpatialFormula) -> _FitError:
        """Follows a formula at one time after another, until several in a row need no change.

        The largest of their errors stands for all times.
        """
        if self._transient is None:
            return self._follow_settled(formula)
        until = self._transient.until
        # A shape that shows only for a moment does so at a landmark of its formula.
        landmarks = Formula(formula.expression).landmarks(until)[:_MOST_LANDMARKS]
        recent: deque[_FitError] = deque(maxlen=_QUIET_TIMES)
        quiet_times = 0
        for count, time in enumerate([*landmarks, *_scattered_times(self._transient)]):
            snapshot = dataclasses.replace(formula, time=time)
            before = self.mesh
            recent.append(self._error(snapshot, is_followed=False))
            if recent[-1].error > self._allowed_error:
                self._follow_edges(snapshot)
                self._resolve_branches(snapshot)
            is_quiet = self.mesh is before and count >= len(landmarks)
            quiet_times = quiet_times + 1 if is_quiet else 0
            if quiet_times == _QUIET_TIMES or self.is_full:
                break
        return max(recent, key=lambda each: each.error)

    def _follow_settled(self, formula: SpatialFormula) -> _FitError:
        """In a steady case, a formula that moves counts where it ends."""
        settled = dataclasses.replace(formula, time=LAST_TIME)
        self._follow_edges(settled)
        self._resolve_branches(settled)
        return self._error(settled)

    def _follow_edges(self, formula: SpatialFormula) -> None:
        edges = formula.branches.edges
        if edges and formula.on(self.mesh).simplices.dimension == 2:
            self._grade_toward_spots(formula)
        for edge in edges:
            crossed = self._cut_along(formula, edge)
            if not edge.is_gradual:
                self._note_tangles(crossed)

        # A later edge can bring an earlier one to matter where it did not, as at the corner of a box.
        sharp_edges = [edge for edge in edges if not edge.is_gradual]
        for _ in range(_MOST_PASSES):
            before = self.mesh
            for edge in sharp_edges:
                if not self.is_full and CrossedSimplices(formula.on(self.mesh), edge).is_uncut():
                    self._cut_along(formula, edge)
            if self.mesh is before:
                return

    def _grade_toward_spots(self, formula: SpatialFormula) -> None:
        """Halves the cells around spots that are small both ways. Cut at once, those would lie among needles.

        A thin line hides in cells as a spot does, but is better cut at once. It gives itself away by the number of its
        cells, which doubles with each halving, and such rounds are taken back.
        """
        kept = self.mesh
        counts: list[int] = []
        while True:
            hiding = _cells_hiding_features(formula.on(self.mesh))
            is_spot = bool(counts) and len(hiding) <= _SPOT_GROWTH * counts[-1]
            if is_spot or not len(hiding):
                kept = self.mesh
            counts.append(len(hiding))
            is_line = len(hiding) > _LINE_GROWTH * counts[0] + _SPOT_CELLS
            if is_line or not self._halve(hiding):
                self.mesh = kept
                return

    def _cut_along(self, formula: SpatialFormula, edge: Edge) -> CrossedSimplices:
        """Halves simplices until they can be cut well along an edge, and cuts them. Returns them as before the cut."""
        most_misfit = None
        while True:
            crossed = CrossedSimplices(formula.on(self.mesh), edge)
            if self._halve(crossed.simplices[crossed.is_tangled]):
                continue
            # Cuts go on past the budget, since they remove far more error than halving does; but not without end.
            if not crossed.is_simple.any() or len(self.mesh.cells) > 2 * self._most_cells:
                return crossed
            if crossed.simplices.dimension == 1:
                cut = self._cut_lines(crossed)
            else:
                if most_misfit is None:  # set once, or it would shrink with the cells that it has halved
                    typical_size = float(np.median(crossed.simplices[crossed.is_simple].sizes))
                    most_misfit = self.allowed_misfit * typical_size
                cut = self._cut_triangles(crossed, most_misfit)
            if not self._halve(cut.poor):
                self.mesh = cut.mesh
                return crossed

    def _cut_lines(self, crossed: CrossedSimplices) -> _Cut:
        """Of a wall's cells, or a boundary's sides. A cut is poor if it would leave a needle."""
        simple = np.flatnonzero(crossed.is_simple)
        lines = crossed.simplices[simple]
        found, shares = crossings(lines, np.arange(len(simple)), _level_among(crossed, simple), crossed.noise[simple])
        lines = lines[found]
        mesh = cut_lines(lines, shares) if len(lines) else self.mesh
        return _Cut(mesh, poor=lines[is_poor_cut(lines, shares)])

    def _cut_triangles(self, crossed: CrossedSimplices, most_misfit: float) -> _Cut:
        """A cut is poor if it leaves more than `most_misfit` m² of a new cell on the wrong side of the edge."""
        simple = np.flatnonzero(crossed.is_simple)
        triangles = crossed.simplices[simple]
        mesh, owners = cut_triangles(triangles, _level_among(crossed, simple), crossed.noise[simple], self.edge_tag)
        children = np.flatnonzero(owners != NONE)
        parents = owners[children]
        misfits = crossed.misfits(Simplices(mesh, children), simple[parents])
        shares = misfits / triangles.sizes[parents]
        if crossed.edge.is_gradual:
            is_poor = shares > _GRADUAL_MISFIT
        else:
            is_poor = misfits > most_misfit
            self.has_curved_edges |= bool((shares > _STRAIGHT_MISFIT).any())
        return _Cut(mesh, poor=triangles[parents[is_poor]])

    def _note_tangles(self, crossed: CrossedSimplices) -> None:
        """Where an edge could not be followed, all of a simplex may be on its wrong side."""
        simplices = crossed.simplices
        errors = simplices.sizes * crossed.ranges
        tangles = _LocalErrors(simplices.anchors[crossed.is_tangled], errors[crossed.is_tangled])
        self._tangles.setdefault(crossed.piecewise.formula, []).append(tangles)

    def _resolve_branches(self, formula: SpatialFormula) -> None:
        """Halves simplices until the formula's smooth branches are integrated closely."""
        while True:
            smooth = QuadratureError(formula.on(self.mesh))
            is_marked = smooth.may_hide_peak | (smooth.interpolation_errors > self._allowed_error)
            if smooth.is_unbounded.sum() <= _MOST_UNBOUNDED:
                is_marked |= smooth.is_unbounded
            if smooth.errors.sum() > self._allowed_error * smooth.scale:
                is_marked |= smooth.errors > _MARKED_SHARE * smooth.errors.max()
            if not self._halve(smooth.simplices[is_marked]):
                return

    def _error(self, formula: SpatialFormula, is_followed: bool = True) -> _FitError:
        """What the mesh leaves out of a formula. Unless its edges have been followed, their tangles are noted now."""
        piecewise = formula.on(self.mesh)
        simplices = piecewise.simplices
        smooth = QuadratureError(piecewise)
        # Around a point, the cells with no bound have shrunk to nothing.
        is_unbounded = smooth.is_unbounded & (simplices.sizes > _POINT_SHARE * simplices.sizes.sum())
        parts = [
            _LocalErrors(simplices.anchors, np.where(is_unbounded, np.inf, 0.0)),
            _LocalErrors(simplices.anchors, smooth.errors),
        ]
        for edge in formula.branches.edges:
            if not edge.is_gradual:
                crossed = CrossedSimplices(piecewise, edge)
                parts.append(_misfit_errors(crossed))
                if not is_followed:
                    self._note_tangles(crossed)
        parts += self._tangles.get(formula, [])

        points = np.concatenate([part.points for part in parts])
        errors = np.concatenate([part.errors for part in parts])
        error = float(errors[np.isfinite(errors)].sum() / smooth.scale + smooth.interpolation_errors.max())
        return _FitError(
            formula=formula,
            error=min(error, _LARGEST_ERROR),
            point=points[errors.argmax()],
            is_unbounded=error > _LARGEST_ERROR or bool(np.isinf(errors).any()),
        )


def _scattered_times(transient: Transient) -> list[float]:
    """Seconds at which to take a formula that moves: each far from those before, and some of them early."""
    shares = scattered(_MOST_TIMES)
    if transient.until is None:
        return [_LONGEST_RUN**share - 1 for share in shares]
    times = []
    for count, share in enumerate(shares, 1):
        is_early = count % _QUIET_TIMES == 0  # so one is among any that end the search
        times.append(transient.until * (share**3 if is_early else share))
    return times


def _cells_hiding_features(piecewise: PiecewiseFormula) -> Simplices:
    """The triangles in which a formula can vary much, though neither their corners nor their neighbours' show it."""
    triangles = piecewise.simplices
    ranges = piecewise.ranges()
    varies = np.isfinite(ranges) & (ranges > _FAINT_SHARE * largest_finite(ranges))
    at_corners = piecewise.samples(piecewise.formula.tree, lattice(2, 1))
    is_seen = varies & (np.ptp(at_corners, axis=1) > _SEEN_SHARE * ranges)
    vertices = triangles.mesh.cells[triangles.items]
    touches_seen = np.isin(vertices, vertices[is_seen]).any(axis=1)
    return triangles[varies & ~touches_seen]


def _level_among(crossed: CrossedSimplices, chosen: Ints) -> Level:
    """The edge's level for some of the crossed simplices, which it counts from 0."""
    return lambda owners, points: crossed.level(chosen[owners], points)


def _misfit_errors(crossed: CrossedSimplices) -> _LocalErrors:
    """From the parts of the simplices that lie on the wrong side of their edge."""
    simplices = crossed.simplices
    misfits = crossed.misfits(simplices, np.arange(len(simplices)))
    errors = np.where(misfits > 0, misfits * crossed.ranges, 0.0)  # also 0 where a range is infinite
    return _LocalErrors(simplices.anchors, errors)
