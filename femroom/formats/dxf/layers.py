"""What is read of a drawing: its layers, with their figures and the remarks on their entities."""

from dataclasses import dataclass, field, replace
from enum import Enum

from femroom.arrays import Floats
from femroom.errors import CaseError, suggest
from femroom.geometry.curves import Figure
from femroom.geometry.shapes import show_point

_MOST_PLACES = 3  # for each kind of entity


class Treatment(Enum):
    """What became of an entity that the user should know of. Each value is those words, and the advice."""

    LEFT_OUT = (
        "which cannot be read",
        "If that is a part of the body, explode, bind or flatten it into lines and arcs in the x-y plane.",
    )
    BAND = (
        "read as the band that the width covers",
        "Give the drawing widths = true if that is meant, or widths = false for the area within an outline.",
    )
    BOLD = (
        "read as a bold outline, with the area within it",
        "Give the drawing widths = false if that is meant, or widths = true for the band that the width covers.",
    )
    FLATTENED = (
        "whose points differ in height, read as seen from above",
        "If that is no part of the body, move it to another layer; or else flatten it.",
    )
    NO_MASK = (
        "read as hiding nothing",
        "If what it hides is no part of the body, trim that away.",
    )
    UNSURE_CLIP = (
        "which CAD programs clip in different ways",
        "Compare with what `femroom check` draws, or explode the block and trim it.",
    )


@dataclass(frozen=True, eq=False)
class Remark:
    """An entity that is left out, or that may be meant otherwise than it is read."""

    kind: str
    """Such as "tilted CIRCLE"."""
    treatment: Treatment
    points: Floats
    """(n, 2), whose bounding box is the entity's. There are none if the file does not show where it lies."""
    handle: str
    """By which a CAD program finds it."""

    def mapped(self, matrix: Floats) -> "Remark":
        return replace(self, points=self.points @ matrix[:2] + matrix[2])

    def place(self, scale: float) -> str:
        """In words, with its coordinates multiplied by `scale`."""
        if not len(self.points):
            return f"handle {self.handle}"
        return show_point(scale * (self.points.min(axis=0) + self.points.max(axis=0)) / 2, 1, digits=7)


@dataclass(eq=False)
class Layer:
    name: str
    shown: list[Figure] = field(default_factory=list)
    hidden: list[Figure] = field(default_factory=list)
    """Those that a frozen or switched-off layer hides: this one, or that of their block."""
    remarks: list[Remark] = field(default_factory=list)
    hidden_remarks: list[Remark] = field(default_factory=list)

    @property
    def unread_in_words(self) -> str:
        """The remarks as a list, in the drawing's own unit and without advice."""
        return "; ".join(self._listed(1.0).values())

    def remarks_in_words(self, scale: float = 1.0) -> list[str]:
        """The words that follow "it has", and the advice, for each treatment. Coordinates are multiplied by `scale`."""
        return [f"{words}. {treatment.value[1]}" for treatment, words in self._listed(scale).items()]

    def _listed(self, scale: float) -> dict[Treatment, str]:
        groups: dict[Treatment, dict[str, list[Remark]]] = {}
        for remark in self.remarks:
            groups.setdefault(remark.treatment, {}).setdefault(remark.kind, []).append(remark)
        return {
            treatment: ", ".join([*(_counted(alike, scale) for alike in kinds.values()), treatment.value[0]])
            for treatment, kinds in groups.items()
        }


def _counted(alike: list[Remark], scale: float) -> str:
    places = " and ".join(dict.fromkeys(remark.place(scale) for remark in alike[:_MOST_PLACES]))
    more = " and elsewhere" if len(alike) > _MOST_PLACES else ""
    return f"{len(alike):,} {alike[0].kind} at {places}{more}"


@dataclass(frozen=True, eq=False)
class DrawingFile:
    layers: dict[str, Layer]
    """Those that hold more than text, by their names in lower case, since DXF ignores the case."""
    unit: tuple[str, float] | None
    """The name of its unit and the metres in it, if it states one."""
    unit_source: str = "header"
    """What states it."""

    def layer(self, name: str | None) -> Layer:
        """What the layer of this name shows, or else hides; for None, what all layers show."""
        if name is None:
            figures = [figure for layer in self.layers.values() for figure in layer.shown]
            # A remark may stand on several layers.
            homes = {remark: layer.name for layer in self.layers.values() for remark in layer.remarks}
            remarks = [replace(remark, kind=f'{remark.kind} on layer "{home}"') for remark, home in homes.items()]
            return Layer("", figures, remarks=remarks)
        if (layer := self.layers.get(name.casefold())) is None:
            known = (layer.name for layer in self.layers.values())
            raise CaseError(f'no lines are on a layer "{name}" in model space. {suggest(name, known)}')
        if layer.shown:
            return Layer(layer.name, layer.shown, remarks=layer.remarks)
        return Layer(layer.name, layer.hidden, remarks=layer.remarks + layer.hidden_remarks)
