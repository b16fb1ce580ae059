"""Temperature fields: what a Result holds, and what plots and mesh files are made from."""

import copy
from dataclasses import dataclass, field
from functools import cache, cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from femroom.arrays import NONE, Floats, Ints, Mask
from femroom.errors import CaseError, suggest
from femroom.fem.space import Coefficient, Space, lagrange
from femroom.geometry.plane import norm
from femroom.geometry.shapes import show_point
from femroom.mesh.line import LineMesh
from femroom.mesh.locate import Locator, line_crossings
from femroom.mesh.tagged import TaggedMesh
from femroom.mesh.triangles import Mesh, inverses
from femroom.physics.cavities import AirCavity
from femroom.physics.iso6946 import AirLayer

_SMOOTH_BELOW = 4000  # cells; a coarser mesh is drawn on more points than it has unknowns
_SMOOTH_ORDER = 4  # the highest that there is, whose nodes are those points
_WALL_POINTS = 400  # in a wall's profile: about one for every two pixels of a plot
_FEWEST_CELL_POINTS = 4  # in that profile, so that a cell's curve shows
_SIDE_POINTS = 9  # on each side in a boundary's profile: two intervals between the nodes of order 4
_HAIR = 1e-9  # of the extent: two places that are closer differ by rounding


@dataclass(frozen=True, eq=False)
class Profile:
    """Temperatures along a line.

    Attributes
    ----------
    distance : array of shape (n,)
        Metres along it.
    points : array of shape (n, 2)
        [x, y] in metres.
    temperature : array of shape (n,)
        °C. NaN marks where the line is outside the body, or where a boundary breaks off.
    """

    distance: Floats
    points: Floats
    temperature: Floats


@dataclass(frozen=True, eq=False)
class Geometry:
    """A mesh with its names and conductivity, shared by all fields of a run."""

    mesh: Mesh | LineMesh
    region_names: list[str]
    materials: list[str]
    """The material of each region."""
    boundary_names: list[str]
    conductivity: Coefficient
    imported: TaggedMesh | None = None
    """What the case's mesh file holds, the tags that the case does not use included."""
    stretch: Coefficient | None = None
    """If a material is anisotropic: matrices S (..., 2, 2) with which the conductivity is the tensor k S Sᵀ."""
    contacts: Ints = field(default_factory=lambda: np.empty((0, 2), np.int64))
    """(s, 2): the two sides of each edge across which the temperature jumps."""
    axisymmetric: bool = False
    cavities: dict[int, tuple[str, AirCavity]] = field(default_factory=dict)
    """By region: the name of each cavity of a frame, and what it stands for."""
    air_layers: dict[int, AirLayer] = field(default_factory=dict)
    """A section's closed air layers, by region."""
    _spaces: dict[int, Space] = field(default_factory=dict, init=False, repr=False)

    @cached_property
    def triangles(self) -> Mesh:
        """The mesh, which must be a section's."""
        assert isinstance(self.mesh, Mesh)
        return self.mesh

    @cached_property
    def locator(self) -> Locator:
        return Locator(self.triangles)

    def drawing_space(self, order: int) -> Space:
        """The space at whose nodes a field of this order is drawn."""
        if order > 1 and len(self.mesh.cells) < _SMOOTH_BELOW:
            return self.space(_SMOOTH_ORDER)
        return self.space(order)

    def space(self, order: int) -> Space:
        if order not in self._spaces:
            self._spaces[order] = Space(self.mesh, order, self.contacts[:, 0])
        return self._spaces[order]

    def with_conductivity(self, conductivity: Coefficient) -> "Geometry":
        """A copy that shares the spaces and whatever else has been worked out for this one."""
        other = copy.copy(self)
        object.__setattr__(other, "conductivity", conductivity)
        return other

    def conducted(self, cells: Ints, x: Floats, y: Floats, vectors: Floats) -> Floats:
        """The conductivity at these points, a number or a tensor, times vectors (..., d)."""
        if self.stretch is not None:
            stretch = self.stretch(cells, x, y)
            vectors = (stretch @ stretch.swapaxes(-1, -2) @ vectors[..., None])[..., 0]
        return self.conductivity(cells, x, y)[..., None] * vectors

    def boundary_sides(self, name: str) -> Ints:
        if name not in self.boundary_names:
            raise CaseError(f"{name}: no boundary has this name. {suggest(name, self.boundary_names)}")
        return self.triangles.tagged(self.boundary_names.index(name))


@dataclass(frozen=True, eq=False)
class Lattice:
    """A section's field on small straight triangles, for drawing."""

    points: Floats
    """(n, 2), absolute, in metres."""
    triangles: Ints
    """(t, 3) point indices."""
    region: Ints
    """(t,)."""
    temperature: Floats
    """(n,) in °C."""


@dataclass(frozen=True, eq=False, repr=False)
class _Field:
    """The values of a space's unknowns, at one time."""

    geometry: Geometry
    order: int
    """The degree of the Lagrange elements."""
    dofs: Ints
    """(cells, nodes): the places of each cell's nodes in `values`."""
    values: Floats
    """°C at the nodes, then in the zones."""
    time: float | None = None
    """Seconds into the transient, or None for the steady state."""

    def __repr__(self) -> str:
        when = "steady" if self.time is None else f"at {self.time:g} s"
        return f"<{type(self).__name__} {when}>"

    @property
    def nodal(self) -> Floats:
        """Internal. °C at the nodes of the elements, without the zones."""
        return self.values[: self.dofs.max() + 1]

    def cell_temperature(self, cells: Ints, local: Floats) -> Floats:
        """Internal. °C, (c, q), in c cells at reference coordinates (q, d) or (c, q, d)."""
        shapes = lagrange(local.shape[-1], self.order).values(local)
        return (shapes @ self.values[self.dofs[cells], None])[..., 0]

    def cell_flux(self, cells: Ints, local: Floats) -> Floats:
        """Internal. The heat flux -k ∇T in W/m², (c, q, d), at the same points as `cell_temperature`."""
        mesh = self.geometry.mesh
        nodal = self.values[self.dofs[cells]]
        by_local = lagrange(mesh.dimension, self.order).gradients(local) @ nodal[:, None, :, None]
        gradients = (inverses(mesh.jacobians(cells, local)) * by_local).sum(axis=-2)
        x, y = np.moveaxis(mesh.origin + mesh.positions(cells, local), -1, 0)
        return -self.geometry.conducted(cells[:, None], x, y, gradients)


class WallField(_Field):
    """The temperature through a wall. Positions are in metres from the start face.

    Attributes
    ----------
    time : float or None
        Seconds into the transient, or None for the steady state.
    """

    def _locate(self, x: ArrayLike) -> tuple[Ints, Floats]:
        mesh = self.geometry.mesh
        assert isinstance(mesh, LineMesh)
        positions = np.ravel(np.asarray(x, dtype=float))
        from_middle = np.abs(positions - mesh.extent / 2)
        is_inside = from_middle <= mesh.extent * (0.5 + _HAIR)  # and so not NaN
        if not is_inside.all():
            raise CaseError(f"{positions[~is_inside][0]:g} m is outside the wall. Give 0 to {mesh.extent:g} m.")
        cells, local = mesh.locate(positions)
        return cells, local[:, None]

    def temperature(self, x: ArrayLike) -> Floats:
        """The temperature at given positions.

        Parameters
        ----------
        x : float or array
            Positions from the start face, m.

        Returns
        -------
        array
            °C, in the shape of `x`.

        Raises
        ------
        CaseError
            If a position is outside the wall.

        Examples
        --------
        >>> import femroom
        >>> field = femroom.solve("layered-wall").field
        >>> field.temperature([0, 0.45]).round(1).tolist()
        [19.2, -4.7]
        """
        return self.cell_temperature(*self._locate(x)).reshape(np.shape(x))

    def flux(self, x: ArrayLike) -> Floats:
        """The heat flux at given positions.

        Parameters
        ----------
        x : float or array
            Positions from the start face, m.

        Returns
        -------
        array
            W/m² toward the end face, in the shape of `x`.

        Raises
        ------
        CaseError
            If a position is outside the wall.

        Examples
        --------
        >>> import femroom
        >>> field = femroom.solve("layered-wall").field
        >>> print(field.flux(0.1).round(1))
        6.3
        """
        return self.cell_flux(*self._locate(x)).reshape(np.shape(x))

    def profile(self) -> Profile:
        """The temperature through the whole wall, at enough points to plot.

        Returns
        -------
        Profile
            Distances from the start face (m), with their temperatures (°C).

        Examples
        --------
        >>> import femroom
        >>> field = femroom.solve("layered-wall").field
        >>> print(field.profile().distance[-1].round(3))
        0.45
        """
        mesh = self.geometry.mesh
        cells = np.arange(len(mesh.cells))
        per_cell = 2 if self.order == 1 else max(_WALL_POINTS // len(cells), _FEWEST_CELL_POINTS)
        local = np.linspace(0, 1, per_cell)[:, None]
        points = mesh.positions(cells, local).reshape(-1, 2)
        return Profile(points[:, 0], points, self.cell_temperature(cells, local).ravel())


class SectionField(_Field):
    """The temperature in a section. Points are [x, y] in metres, whatever the case's length unit.

    Attributes
    ----------
    time : float or None
        Seconds into the transient, or None for the steady state.
    """

    def _locate(self, points: ArrayLike) -> tuple[Ints, Floats]:
        flat = _as_points(points)
        cells, local = self.geometry.locator.locate(flat)
        if (cells == NONE).any():
            raise CaseError(
                f"{show_point(flat[cells == NONE][0], 1)} is outside the body. Give points in metres, "
                "and leave out those for which `contains` is False."
            )
        return cells, local[:, None]

    def contains(self, points: ArrayLike) -> Any:
        """Whether each point is in the body.

        Parameters
        ----------
        points : array of shape (..., 2)
            [x, y] in metres.

        Returns
        -------
        array of bool
            Of shape (...). False in a hole.

        Raises
        ------
        CaseError
            If a point is not a finite pair.

        Examples
        --------
        >>> import femroom
        >>> field = femroom.solve("room").field
        >>> field.contains([[1, 1], [9, 9]]).tolist()
        [True, False]
        """
        cells, _ = self.geometry.locator.locate(_as_points(points))
        return (cells != NONE).reshape(np.shape(points)[:-1])

    def temperature(self, points: ArrayLike) -> Floats:
        """The temperature at given points.

        Parameters
        ----------
        points : array of shape (..., 2)
            [x, y] in metres.

        Returns
        -------
        array
            °C, of shape (...).

        Raises
        ------
        CaseError
            If a point is not a finite pair, or is outside the body.

        Examples
        --------
        >>> import femroom
        >>> field = femroom.solve("room").field
        >>> field.temperature([[1, 1], [2, 1]]).round().tolist()
        [32.0, 17.0]
        """
        return self.cell_temperature(*self._locate(points)).reshape(np.shape(points)[:-1])

    def flux(self, points: ArrayLike) -> Floats:
        """The heat flux vector, -k ∇T, at given points.

        Parameters
        ----------
        points : array of shape (..., 2)
            [x, y] in metres.

        Returns
        -------
        array
            W/m² along x and y, of shape (..., 2).

        Raises
        ------
        CaseError
            If a point is not a finite pair, or is outside the body.

        Examples
        --------
        >>> import femroom
        >>> field = femroom.solve("room").field
        >>> print(field.flux([1, 1])[0].round(1))
        4.3
        """
        return self.cell_flux(*self._locate(points)).reshape(np.shape(points))

    def profile(self, start: ArrayLike, end: ArrayLike, count: int = 201) -> Profile:
        """The temperature at evenly spaced points on a straight line.

        Parameters
        ----------
        start, end : array of shape (2,)
            The line's ends, [x, y] in metres.
        count : int, optional
            The number of points. Where the line crosses a contact it gets two more, one for each side.

        Returns
        -------
        Profile
            Distances from `start` (m) and temperatures (°C), which are NaN outside the body.

        Raises
        ------
        CaseError
            If an end is not a finite pair.

        Examples
        --------
        >>> import femroom
        >>> field = femroom.solve("room").field
        >>> field.profile([1, 1], [2, 1], count=3).distance.tolist()
        [0.0, 0.5, 1.0]
        """
        points = np.linspace(_as_points(start)[0], _as_points(end)[0], count)
        cells, local = self.geometry.locator.locate(points)
        temperature = np.where(cells == NONE, np.nan, self.cell_temperature(cells, local[:, None])[:, 0])
        profile = Profile(norm(points - points[0]), points, temperature)
        if len(self.geometry.contacts) and profile.distance.any():
            return self._with_jumps(profile)
        return profile

    def _with_jumps(self, profile: Profile) -> Profile:
        """With two points in place of any other wherever it crosses a contact: the near side's, then the far side's."""
        mesh = self.geometry.triangles
        start, end = profile.points[[0, -1]]
        sides, shares, distances = line_crossings(mesh, self.geometry.contacts, start, end)
        cells, local = mesh.along_sides(sides.ravel(), np.repeat(shares, 2)[:, None])
        distances = np.repeat(distances, 2)
        is_clear = (np.abs(profile.distance[:, None] - distances) > _HAIR * mesh.extent).all(axis=1)
        distance = np.concatenate([profile.distance[is_clear], distances])
        temperature = np.concatenate([profile.temperature[is_clear], self.cell_temperature(cells, local)[:, 0]])
        points = np.concatenate([profile.points[is_clear], mesh.origin + mesh.positions(cells, local)[:, 0]])
        order = np.argsort(distance, kind="stable")
        return Profile(distance[order], points[order], temperature[order])

    def boundary_profile(self, name: str) -> Profile:
        """The temperature along a boundary, one connected stretch after another.

        Parameters
        ----------
        name : str
            The boundary's name.

        Returns
        -------
        Profile
            Distances along it (m) and temperatures (°C), with a NaN between two stretches.

        Raises
        ------
        CaseError
            If no boundary has this name.

        Examples
        --------
        >>> import femroom
        >>> field = femroom.solve("room").field
        >>> print(field.boundary_profile("window").temperature.max().round(1))
        -2.0
        """
        mesh = self.geometry.triangles
        sides = self.geometry.boundary_sides(name)
        order, is_backward, breaks = _chain(mesh.side_ends(sides))
        forward = np.linspace(0, 1, _SIDE_POINTS)
        shares = np.where(is_backward[:, None], forward[::-1], forward)
        cells, local = mesh.along_sides(sides[order], shares)
        temperature = self.cell_temperature(cells, local).ravel()
        by_side = mesh.origin + mesh.positions(cells, local)
        # A side's first point adds nothing, so that no distance is counted across a break.
        steps = norm(np.diff(by_side, axis=1, prepend=by_side[:, :1]))
        distance = np.cumsum(steps)
        points = by_side.reshape(-1, 2)
        gaps = breaks * _SIDE_POINTS
        return Profile(
            np.insert(distance, gaps, distance[gaps]),
            np.insert(points, gaps, points[gaps], axis=0),
            np.insert(temperature, gaps, np.nan),
        )

    def lattice(self) -> Lattice:
        """Internal. The field on each element cut into small straight triangles."""
        space = self.geometry.drawing_space(self.order)
        temperature = np.empty(space.size)
        temperature[space.dofs] = self.cell_temperature(space.all_cells, space.shapes.nodes)
        pattern = _small_triangles(space.order)
        triangles = space.dofs[:, pattern].reshape(-1, 3).astype(np.int64)
        return Lattice(space.points, triangles, np.repeat(space.mesh.region, len(pattern)), temperature)

    def lattice_flux(self) -> Floats:
        """Internal. (t, 2): the heat flux at the centre of each triangle of the lattice."""
        space = self.geometry.drawing_space(self.order)
        centres = space.shapes.nodes[_small_triangles(space.order)].mean(axis=1)
        return self.cell_flux(space.all_cells, centres).reshape(-1, 2)


def _as_points(points: ArrayLike) -> Floats:
    array = np.asarray(points, dtype=float)
    if array.shape[-1:] != (2,) or not np.isfinite(array).all():
        raise CaseError(f"points of shape {array.shape} cannot be used. Give finite [x, y] pairs.")
    return array.reshape(-1, 2)


@cache
def _small_triangles(order: int) -> Ints:
    """(order², 3): the triangles between a cell's nodes, as indices of those."""
    grid = np.rint(lagrange(2, order).nodes * order).tolist()
    node_at = {(i, j): node for node, (i, j) in enumerate(grid)}
    triangles = []
    for i, j in node_at:
        for step in (1, -1):  # an upright triangle, and an inverted one
            corners = [(i, j), (i + step, j), (i, j + step)]
            if all(corner in node_at for corner in corners):
                triangles.append([node_at[corner] for corner in corners])
    return np.array(triangles)


def _chain(ends: Ints) -> tuple[Ints, Mask, Ints]:
    """Edges (e, 2) in walking order, whether each is walked backward, and where in that order a new stretch begins."""
    unwalked: dict[int, list[int]] = {}  # the edges at each vertex
    for edge, pair in enumerate(ends.tolist()):
        for vertex in pair:
            unwalked.setdefault(vertex, []).append(edge)
    # An open stretch ends at vertices with an odd number of edges, and must be walked from one of those.
    starts = sorted(unwalked, key=lambda vertex: (len(unwalked[vertex]) % 2 == 0, vertex))
    order: list[int] = []
    is_backward = []
    breaks = []
    for vertex in starts:
        if unwalked[vertex] and order:
            breaks.append(len(order))
        while unwalked[vertex]:
            edge = unwalked[vertex].pop()
            first, second = ends[edge].tolist()
            order.append(edge)
            is_backward.append(vertex == second)
            vertex = first if vertex == second else second
            unwalked[vertex].remove(edge)
    return np.array(order, np.int64), np.array(is_backward, bool), np.array(breaks, np.int64)
