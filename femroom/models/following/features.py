"""Makes a mesh follow the features of formulas in x and y, and bounds what it leaves out.

Interval arithmetic finds each cell that an edge may cross or in which a peak may hide, however narrow they are.
Such cells are halved until an edge is nearly straight in them, and then cut along it.
"""

import dataclasses
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from femroom.arrays import NONE, Floats, Ints, Mask, scattered
from femroom.case.formulas.branches import Edge
from femroom.case.formulas.expression import quoted
from femroom.case.formulas.signals import LAST_TIME, Formula
from femroom.case.resolved import BodyCase
from femroom.fem.composite import FORMULA_DEGREE
from femroom.fem.space import lagrange, quadrature
from femroom.geometry.shapes import show_point
from femroom.mesh.contours import Simplices, crossings, cut_lines, cut_triangles, is_poor_cut
from femroom.mesh.line import LineMesh
from femroom.mesh.triangles import Mesh
from femroom.models.following.profiles import Patch, SpatialFormula, lattice

_SHARE = 0.04  # of the tolerance, for each formula: a time to a target can be several times as sensitive
_MOST_CELLS = {1: 4000, 2: 8000}  # that may be added: about as many as are solved in a few seconds
_MOST_BENDING = 2.2  # of a level's slopes in a cell, over the slopes: a circle is then cut into arcs of about 25°
_STEEP = 12  # a smooth function changes by less than this many of its widths in a cell that a Gauss rule resolves
_GRADUAL_MISFIT = 0.01  # of a cell, for a line that only divides a steep slope and need not be exact
_MOST_PASSES = 6  # over a profile's edges; the second seldom finds anything
_MOST_TIMES = 40  # at which a profile that moves is followed; `Drivers` refuses one that would need many more
_MOST_LANDMARKS = 8  # of a formula in t, at which it is followed first: those of two or three pulses
_MOST_UNBOUNDED = 100  # cells with no finite bound that are halved at once: those at a point, but not along a line
_UNSAMPLED = 0.04  # the share of a simplex that a feature can fill and still miss its samples
_LARGEST_ERROR = 1e3  # beyond which the samples have missed a profile wholly, and give no scale for its error


@dataclass(frozen=True, eq=False)
class FittedMesh:
    mesh: Mesh | LineMesh
    error: float = 0.0
    """What the mesh leaves out of the formulas, relative to how much they vary."""
    warnings: tuple[str, ...] = ()
    edges: Ints | None = None
    """The sides, as 3·cell + j, on which a formula jumps or bends inside a section."""


def follow(case: BodyCase, mesh: Mesh | LineMesh, profiles: list[SpatialFormula], tolerance: float) -> FittedMesh:
    """The mesh cut and refined to follow the profiles, with its vertices' numbers kept if it is a section's."""
    profiles = [profile.scaled_to(mesh) for profile in profiles if len(profile.on(mesh).simplices)]
    tag, precision = len(case.boundaries), _SHARE * tolerance
    most = len(mesh.cells) + _MOST_CELLS[mesh.dimension]
    with np.errstate(all="ignore"):
        best = _Follower(mesh, tag, most, precision, closeness=2 * precision)
        errors = best.follow(profiles, case)
        # A curved edge is first followed by the measure of its own cells, which is too little for a thin ring.
        for _ in range(2):
            if not best.is_curved or best.is_full or _total(errors) < 2 * precision * len(profiles):
                break
            closer = _Follower(mesh, tag, most, precision, best.closeness * max(precision / _total(errors), 0.01))
            found = closer.follow(profiles, case)
            if _total(found) > _total(errors) / 2:
                break
            best, errors = closer, found
    warnings = tuple(_warning(case, each) for each in errors if each.error > tolerance or each.is_unbounded)
    mesh, edges = best.mesh, None
    if isinstance(mesh, Mesh) and (mesh.tags == tag).any():
        edges = np.flatnonzero(mesh.tags == tag)
        mesh = dataclasses.replace(mesh, tags=np.where(mesh.tags == tag, NONE, mesh.tags))
    return FittedMesh(mesh=mesh, error=_total(errors), warnings=warnings, edges=edges)


@dataclass(frozen=True, eq=False)
class _Leftover:
    """What a mesh leaves out of a profile, and the point where that is most."""

    profile: SpatialFormula
    error: float
    point: Floats
    is_unbounded: bool


def _total(leftovers: list[_Leftover]) -> float:
    return sum(each.error for each in leftovers)


def _warning(case: BodyCase, leftover: _Leftover) -> str:
    expression = leftover.profile.expression
    place, fix = show_point(leftover.point, case.unit), "Draw the feature as a region of its own"
    if case.kind == "wall":
        place, fix = f"{leftover.point[0] / case.unit:.6g} {case.length_unit}", "Give the feature a layer of its own"
    elif leftover.profile.tag is not None:
        fix = "Give the feature a boundary of its own, with `along`"
    if leftover.is_unbounded:
        fault = f"no bound was found for it near {place}, so the errors given may be too small"
    else:
        fault = f"near {place} it changes more finely than the mesh can follow, and the errors given include that"
    return f"{quoted(expression.place, expression.text)}: {fault}. {fix}, or use a mean value."


def _times(case: BodyCase) -> Iterator[float]:
    """Times at which to take a profile that moves: each far from those before, and some of them early."""
    if case.transient is None:
        yield LAST_TIME
        return
    until = case.transient.until
    for count, share in enumerate(scattered(_MOST_TIMES)):
        yield 1e9**share - 1 if until is None else until * share ** (3 if count % 4 == 3 else 1)


class _Crossed:
    """The simplices that an edge of a profile may touch, where that can change the profile."""

    def __init__(self, patch: Patch, edge: Edge) -> None:
        found = patch.enclose(edge.level)
        values, noise = found.values, _noise(patch, edge)
        first, last = np.ceil(values.low - noise), np.floor(values.high + noise)
        touches = first <= last if edge.repeats else (first <= 0) & (last >= 0)
        chosen = np.flatnonzero(touches & (values.width > (_STEEP if edge.is_gradual else 2 * noise)))
        widths = patch[chosen].widths()
        matters = widths > (1e-7 * widths[np.isfinite(widths)].max(initial=0) if edge.is_gradual else 0)
        chosen = chosen[matters]
        self.patch, self.edge = patch[chosen], edge
        self.widths, self.noise = widths[matters], noise[chosen]
        self._offsets = np.nan_to_num(first[chosen]) if edge.repeats else np.zeros(len(chosen))

        low, high = found.slopes.low[:, chosen], found.slopes.high[:, chosen]
        is_simple = ((low > 0) | (high < 0)).any(axis=0)
        if patch.simplices.dimension == 2:
            is_simple &= (high - low).sum(axis=0) <= _MOST_BENDING * np.abs(high + low).max(axis=0) / 2
        reach = np.minimum(self._offsets - values.low[chosen], values.high[chosen] - self._offsets)
        is_repeated = (first < last)[chosen] & edge.repeats
        self.is_simple: Mask = is_simple & ~is_repeated
        """The edge passes at most once, and nearly straight."""
        self.is_tangled: Mask = ~self.is_simple & ((reach > self.noise) | is_repeated)

    def level(self, owners: Ints, points: Floats) -> Floats:
        return self.patch.values(self.edge.level, points, owners) - self._offsets[owners, None]

    def is_uncut(self) -> bool:
        """Whether the edge passes between the corners of some simplex, and clearly so."""
        simplices = self.patch.simplices
        values = self.level(np.arange(len(simplices)), simplices.points(simplices.corners))
        depth = np.minimum(values.max(axis=1), -values.min(axis=1))
        return bool((self.is_simple & (depth > 1e-4 * np.ptp(values, axis=1) + self.noise)).any())

    def misfit(self, simplices: Simplices, owners: Ints) -> Floats:
        """The length or area of each simplex that lies on the wrong side of the edge."""
        values = np.nan_to_num(self.level(owners, simplices.points(lattice(simplices.dimension, 7))))
        above, below = values.max(axis=1), -values.min(axis=1)
        depth = np.minimum(above, below)
        shares = np.where(depth > 1e-4 * self.noise[owners], 1.5 * depth / (above + below), 0.0)
        return np.asarray(np.minimum(shares, 1) * simplices.sizes)


def _noise(patch: Patch, edge: Edge) -> Floats:
    """How much a level changes over the shortest distance that a mesh can hold."""
    mesh, anchors = patch.simplices.mesh, patch.simplices.anchors
    extent = mesh.extent if isinstance(mesh, Mesh) else mesh.x[-1]
    step = 1e-10 * extent + 1e-15 * np.abs(mesh.origin).max()
    values = patch.values(edge.level, anchors[:, None] + step * np.array([[0, 0], [1, 0], [0, 1]]))
    return np.asarray(np.nan_to_num(np.ptp(values, axis=1), posinf=0))


class _Smoothness:
    """How well Gauss rules integrate the smooth branch of a profile in each simplex."""

    def __init__(self, patch: Patch) -> None:
        self.patch = patch
        profile, simplices = patch.profile, patch.simplices
        smooth, dimension, sizes = profile.branches.smooth, simplices.dimension, simplices.sizes
        means = []
        for degree in (FORMULA_DEGREE, 17):
            local, weights = quadrature(dimension, degree)
            inner = patch.samples(smooth, local)
            means.append(inner @ weights / weights.sum())
        self._inner, self._weights = inner, sizes[:, None] * weights / weights.sum()
        sampled = np.hstack([inner, patch.samples(smooth, lattice(dimension, 3))])
        seen, found = np.ptp(sampled, axis=1), patch.enclose(profile.judged(smooth))
        is_steep = ~(found.slopes.magnitude.max(axis=0) <= _STEEP * seen)
        widths = np.where(is_steep, found.values.width, 0.0)
        loose = np.flatnonzero(~(widths <= 1.01 * seen + 1e-9 * np.ptp(sampled)))
        widths[loose] = np.fmin(widths[loose], patch[loose].close_widths(profile.judged(smooth)))
        self.is_unbounded: Mask = ~np.isfinite(widths)
        hidden = np.where(self.is_unbounded, 0, np.maximum(widths - seen, 0))
        rounding = 1e-9 * np.abs(sampled).max() + 1e-300
        self.hides_peak: Mask = hidden > 0.02 * np.ptp(sampled) + rounding
        # A step may also lie in the rim outside the Gauss points.
        unseen = _UNSAMPLED * (hidden + is_steep * (seen - np.ptp(inner, axis=1)))
        self.errors: Floats = sizes * np.maximum(np.abs(means[1] - means[0]) + unseen - rounding, 0)
        self.overshoots: Floats = np.zeros(len(sizes))
        """For a fixed temperature, which is interpolated: the error of that, over its range."""
        if profile.role == "fixed":
            shapes = lagrange(1, 4)
            misses = np.abs(patch.samples(smooth, shapes.nodes) @ shapes.values(local).T - inner).max(axis=1)
            self.overshoots = np.maximum(misses - rounding, 0) / (np.ptp(sampled) + rounding)

    @cached_property
    def scale(self) -> float:
        """The integral of the profile's departure from its median, so that a background cannot dwarf a feature."""
        values, weights, profile = self._inner.ravel(), self._weights.ravel(), self.patch.profile
        order = np.argsort(values)
        median = values[order[np.searchsorted(np.cumsum(weights[order]), weights.sum() / 2)]]
        # A faint ripple on a large background needs no following, except in a temperature, whose zero is arbitrary.
        background = {"conductivity": 0.03, "amount": 0.03 * abs(median)}.get(profile.role, 1e-9 * abs(median))
        return float(weights @ (np.abs(values - median) + background)) + 1e-300


class _Follower:
    """A mesh while it is made to follow profiles.

    The sides that follow an edge carry `tag`. `precision` is the relative error allowed in a smooth profile, and
    `closeness` the share of a cell that may lie on the wrong side of a curved edge.
    """

    def __init__(self, mesh: Mesh | LineMesh, tag: int, most_cells: int, precision: float, closeness: float) -> None:
        self.mesh, self.closeness = mesh, closeness
        self.is_curved = False
        self.is_full = False
        self._tag, self._most_cells, self._precision = tag, most_cells, precision
        self._tangles: dict[SpatialFormula, list[tuple[Floats, Floats]]] = {}
        """The anchors of the simplices in which an edge could not be followed, and the errors in them."""

    def follow(self, profiles: list[SpatialFormula], case: BodyCase) -> list[_Leftover]:
        still = [profile for profile in profiles if not profile.moves]
        for profile in still:
            self._follow_edges(profile)
        for profile in still:
            self._resolve(profile)
        moving = [self._follow_moving(profile, case) for profile in profiles if profile.moves]
        return [*map(self._leftover, still), *moving]

    def _follow_moving(self, profile: SpatialFormula, case: BodyCase) -> _Leftover:
        """Follows it at one time after another, until four running need no change. Their errors stand for all."""
        recent: list[_Leftover] = []
        quiet = 0
        # A shape that shows only for a moment does so at a landmark of its formula.
        landmarks = np.empty(0)
        if case.transient is not None:
            landmarks = Formula(profile.expression).landmarks(case.transient.until)[:_MOST_LANDMARKS]
        for count, time in enumerate([*landmarks, *_times(case)]):
            then, before = dataclasses.replace(profile, time=time), self.mesh
            if case.transient is not None:
                recent = [*recent[-3:], self._leftover(then, is_followed=False)]
            if not recent or recent[-1].error > self._precision:
                self._follow_edges(then)
                self._resolve(then)
            quiet = quiet + 1 if self.mesh is before and count >= len(landmarks) else 0
            if quiet == 4 or self.is_full:
                break
        return max(recent or [self._leftover(then)], key=lambda each: each.error)

    def _halve(self, simplices: Simplices) -> bool:
        """Whether the mesh could be refined there."""
        finer = simplices.halved() if len(simplices) else self.mesh
        self.is_full |= len(finer.cells) > self._most_cells
        if not len(self.mesh.cells) < len(finer.cells) <= self._most_cells:
            return False
        self.mesh = finer
        return True

    def _follow_edges(self, profile: SpatialFormula) -> None:
        if profile.branches.edges and profile.on(self.mesh).simplices.dimension == 2:
            self._isolate(profile)
        for edge in profile.branches.edges:
            crossed = self._cut_along(profile, edge)
            if not edge.is_gradual:
                self._note_tangles(crossed)
        # A later edge can bring an earlier one to matter where it did not, as at the corner of a box.
        for _ in range(_MOST_PASSES):
            before = self.mesh
            for edge in profile.branches.edges:
                if not (edge.is_gradual or self.is_full) and _Crossed(profile.on(self.mesh), edge).is_uncut():
                    self._cut_along(profile, edge)
            if self.mesh is before:
                return

    def _note_tangles(self, crossed: _Crossed) -> None:
        simplices, is_tangled = crossed.patch.simplices, crossed.is_tangled
        errors = (simplices.sizes * crossed.widths)[is_tangled]
        self._tangles.setdefault(crossed.patch.profile, []).append((simplices.anchors[is_tangled], errors))

    def _isolate(self, profile: SpatialFormula) -> None:
        """Grades the mesh toward spots that are small both ways. Cut at once, they would lie among needles."""
        kept, counts = self.mesh, list[int]()
        while True:
            patch = profile.on(self.mesh)
            widths, corners = patch.widths(), self.mesh.cells[patch.simplices.items]
            varies = np.isfinite(widths) & (widths > 1e-3 * widths[np.isfinite(widths)].max(initial=0))
            is_seen = varies & (np.ptp(patch.samples(profile.tree, lattice(2, 1)), axis=1) > 0.1 * widths)
            hidden = np.flatnonzero(varies & ~np.isin(corners, corners[is_seen]).any(axis=1))
            counts.append(len(hidden))
            # Along a line the cells double with each halving, and those rounds are taken back.
            if (len(counts) > 1 and 0 < counts[-1] <= 1.3 * counts[-2]) or counts[-1] == 0:
                kept = self.mesh
            if counts[-1] > 3 * counts[0] + 12 or not self._halve(patch.simplices[hidden]):
                self.mesh = kept
                return

    def _cut_along(self, profile: SpatialFormula, edge: Edge) -> _Crossed:
        allowed = None
        while True:
            crossed = _Crossed(profile.on(self.mesh), edge)
            simplices, simple = crossed.patch.simplices, np.flatnonzero(crossed.is_simple)
            if self._halve(simplices[crossed.is_tangled]):
                continue
            if not len(simple) or len(self.mesh.cells) > 2 * self._most_cells:
                return crossed

            def level(owners: Ints, points: Floats, crossed: _Crossed = crossed, simple: Ints = simple) -> Floats:
                return crossed.level(simple[owners], points)

            simplices, noise = simplices[simple], crossed.noise[simple]
            if simplices.dimension == 1:
                found, shares = crossings(simplices, np.arange(len(simple)), level, noise)
                poor = found[is_poor_cut(simplices[found], shares)]
                cut = cut_lines(simplices[found], shares) if len(found) else self.mesh
            else:
                cut, owners = cut_triangles(simplices, level, noise, self._tag)
                children = np.flatnonzero(owners != NONE)
                misfit = crossed.misfit(Simplices(cut, children), simple[owners[children]])
                allowed = allowed or self.closeness * float(np.median(simplices.sizes))
                shares = misfit / simplices.sizes[owners[children]]
                poor = owners[children[shares > _GRADUAL_MISFIT if edge.is_gradual else misfit > allowed]]
                self.is_curved |= bool((shares > 1e-8).any()) and not edge.is_gradual
            if not self._halve(simplices[poor]):
                self.mesh = cut
                return crossed

    def _resolve(self, profile: SpatialFormula) -> None:
        """Halves simplices until the profile's smooth branches are integrated closely."""
        while True:
            found = _Smoothness(profile.on(self.mesh))
            marked = found.hides_peak | (found.is_unbounded & (found.is_unbounded.sum() <= _MOST_UNBOUNDED))
            marked |= found.overshoots > self._precision
            if found.errors.sum() > self._precision * found.scale:
                marked |= found.errors > 0.05 * found.errors.max()
            if not self._halve(found.patch.simplices[marked]):
                return

    def _leftover(self, profile: SpatialFormula, is_followed: bool = True) -> _Leftover:
        found = _Smoothness(profile.on(self.mesh))
        simplices = found.patch.simplices
        # Around a point, the cells with no bound shrink to nothing.
        is_open = found.is_unbounded & (simplices.sizes > 1e-9 * simplices.sizes.sum())
        parts = [(simplices.anchors, np.where(is_open, np.inf, 0.0)), (simplices.anchors, found.errors)]
        for edge in profile.branches.edges:
            if not edge.is_gradual:
                crossed = _Crossed(found.patch, edge)
                touched = crossed.patch.simplices
                misfit = crossed.misfit(touched, np.arange(len(touched)))
                parts.append((touched.anchors, np.where(misfit > 0, misfit * crossed.widths, 0.0)))
                if not is_followed:
                    self._note_tangles(crossed)
        points, errors = (np.concatenate(each) for each in zip(*parts, *self._tangles.get(profile, [])))
        error = float(errors[np.isfinite(errors)].sum() / found.scale + found.overshoots.max())
        return _Leftover(
            profile=profile,
            error=min(error, _LARGEST_ERROR),
            point=points[errors.argmax()],
            is_unbounded=error > _LARGEST_ERROR or bool(np.isinf(errors).any()),
        )
