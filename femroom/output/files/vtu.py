"""Fields as VTK files for ParaView: positions in metres, temperatures in °C, heat flux in W/m²."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from femroom.arrays import Floats, Ints, even_pick
from femroom.fem.field import Geometry, SectionField, WallField
from femroom.formats.mesh.vtu import data_array
from femroom.mesh.triangles import CORNERS
from femroom.result import Result

_CELL_TYPES = {2: 3, 3: 5, 6: 22}  # VTK's line, triangle and quadratic triangle, by their numbers of points
_QUADRATIC_NODES = np.vstack([CORNERS, (CORNERS + CORNERS[[1, 2, 0]]) / 2])
_CENTROID = np.full((1, 2), 1 / 3)
_MOST_CELLS_IN_FRAMES = 2_000_000  # over all frames, which bounds the folder's size
_FEWEST_FRAMES = 5


@dataclass(frozen=True, eq=False)
class _Grid:
    geometry: Geometry
    points: Floats
    cells: Ints
    region: Ints

    @cached_property
    def _materials(self) -> list[str]:
        """The name of each region's material. One with no material, such as an air layer, goes by its own name."""
        names = (material or name for material, name in zip(self.geometry.materials, self.geometry.region_names))
        return ["".join(letter if letter.isprintable() else " " for letter in name) for name in names]

    @cached_property
    def _shared_parts(self) -> tuple[str, str]:
        """The text up to the values, and the materials: what all frames have in common."""
        numbers = {name: number for number, name in enumerate(dict.fromkeys(self._materials), 1)}
        count, corners = self.cells.shape
        head = [
            '<?xml version="1.0" encoding="UTF-8"?>',
            '<VTKFile type="UnstructuredGrid" version="0.1" byte_order="LittleEndian"'
            ' compressor="vtkZLibDataCompressor">',
            "<UnstructuredGrid>",
            "<FieldData>",
            # As meshio and Gmsh name tags: an array of that name holds the number and the dimension.
            *(data_array(name, np.array([number, self.geometry.mesh.dimension])) for name, number in numbers.items()),
            "</FieldData>",
            f'<Piece NumberOfPoints="{len(self.points)}" NumberOfCells="{count}">',
            f"<Points>{data_array('Points', _in_space(self.points))}</Points>",
            "<Cells>",
            data_array("connectivity", self.cells.ravel()),
            data_array("offsets", corners * np.arange(1, count + 1)),
            data_array("types", np.full(count, _CELL_TYPES[corners])),
            "</Cells>",
        ]
        materials = np.array([numbers[name] for name in self._materials])[self.region]
        return "\n".join(head), data_array("material", materials)

    def encode(self, temperature: Floats, flux: Floats) -> bytes:
        """The flux is cell data, since it jumps between materials."""
        head, materials = self._shared_parts
        lines = [
            head,
            f'<PointData Scalars="temperature">{data_array("temperature", _trimmed(temperature))}</PointData>',
            '<CellData Scalars="material" Vectors="heat_flux">',
            materials,
            data_array("heat_flux", _in_space(_trimmed(flux))),
            "</CellData>",
            "</Piece>",
            "</UnstructuredGrid>",
            "</VTKFile>\n",
        ]
        return "\n".join(lines).encode()


def field_files(result: Result) -> dict[str, bytes]:
    """By relative path: field.vtu, and for a transient field.pvd and frames/*.vtu. Empty without a field."""
    field = result.field
    if field is None:
        return {}
    most = max(_MOST_CELLS_IN_FRAMES // len(field.geometry.mesh.cells), _FEWEST_FRAMES)
    picks = even_pick(len(result.snapshots), most)
    snapshots: list[Any] = [result.snapshots[pick] for pick in picks]  # of the same class as the field
    if isinstance(field, SectionField):
        files = {"field.vtu": _section_file(field)}
        frames = _section_frames(snapshots)
    else:
        files = {"field.vtu": _wall_file(field)}
        frames = [_wall_file(snapshot) for snapshot in snapshots]
    if not frames:
        return files
    index = ['<?xml version="1.0"?>', '<VTKFile type="Collection" version="0.1">', "<Collection>"]
    for number, (snapshot, frame) in enumerate(zip(snapshots, frames)):
        path = f"frames/{number:04}.vtu"
        files[path] = frame
        index.append(f'<DataSet timestep="{float(snapshot.time or 0)!r}" file="{path}"/>')
    index += ["</Collection>", "</VTKFile>\n"]
    return files | {"field.pvd": "\n".join(index).encode()}


def _section_file(field: SectionField) -> bytes:
    lattice = field.lattice()
    grid = _Grid(field.geometry, lattice.points, lattice.triangles, lattice.region)
    return grid.encode(lattice.temperature, field.lattice_flux())


def _section_frames(snapshots: list[SectionField]) -> list[bytes]:
    """On the mesh's own cells: each frame repeats its grid, and this one is a fifth of the lattice's size."""
    if not snapshots:
        return []
    geometry = snapshots[0].geometry
    space = geometry.space(2)  # its nodes are in VTK's order
    grid = _Grid(geometry, space.points, space.dofs.astype(np.int64), geometry.mesh.region)
    cells = np.arange(len(grid.cells))
    frames = []
    for field in snapshots:
        temperature = np.empty(len(grid.points))
        temperature[grid.cells] = field.cell_temperature(cells, _QUADRATIC_NODES)
        frames.append(grid.encode(temperature, field.cell_flux(cells, _CENTROID)[:, 0]))
    return frames


def _wall_file(field: WallField) -> bytes:
    """Each element is cut into the straight pieces of the wall's profile."""
    mesh = field.geometry.mesh
    profile = field.profile()
    points = np.arange(len(profile.distance)).reshape(len(mesh.cells), -1)
    lines = np.column_stack([points[:, :-1].ravel(), points[:, 1:].ravel()])
    pieces = points.shape[1] - 1
    grid = _Grid(field.geometry, profile.points, lines, np.repeat(mesh.region, pieces))
    middles = (np.arange(pieces)[:, None] + 0.5) / pieces
    flux = field.cell_flux(np.arange(len(mesh.cells)), middles)
    return grid.encode(profile.temperature, flux.reshape(-1, 1))


def _in_space(vectors: Floats) -> Floats:
    return np.pad(vectors, ((0, 0), (0, 3 - vectors.shape[1])))


def _trimmed(values: Floats) -> Floats:
    """Rounded to single precision. The rest is noise, which would not compress."""
    return values.astype(np.float32).astype(np.float64)
