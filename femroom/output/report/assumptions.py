"""What a report says that its model assumes. Each sentence follows from the case, or from its kinds of result."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import islice

from femroom.case.data import with_values
from femroom.case.schema import BodyCase, Boundary, Case, Circuit, Radiator, Section, Wall
from femroom.errors import CaseError
from femroom.labels import Kind
from femroom.output.text.headlines import labels_of
from femroom.result import Result, Row, Sweep

_MOST_NAMES = 6  # in one sentence; the tables above it list them all
_MOST_VARIANTS = 200  # of a sweep's case; each is validated anew, which takes a few milliseconds
_STANDARDS = {"iso-10077": "ISO 10077-2:2012", "iso-15099": "ISO 15099", "therm-cen": "THERM's CEN model"}


def assumptions(subject: Result | Sweep) -> list[str]:
    """The sentences. In a sweep, one that does not hold for every run says so."""
    if isinstance(subject, Result):
        return list(_sentences(subject.case, subject))
    variants = [list(_sentences(case, row)) for case, row in _variants(subject)]
    return [
        sentence if all(sentence in each for each in variants) else f"In some runs only: {sentence}"
        for sentence in dict.fromkeys(sentence for each in variants for sentence in each)
    ]


def _variants(sweep: Sweep) -> list[tuple[Case, Row]]:
    """The cases of the solved runs that differ in their kinds of result, or in more than the size of a number."""
    distinct: dict[str, Row] = {}
    for row in sweep.rows:
        if row.failure is None:
            inputs = [bool(value) if isinstance(value, int | float) else value for value in row.set.values()]
            distinct.setdefault(repr((inputs, len(row.results))), row)
    variants = []
    for row in islice(distinct.values(), _MOST_VARIANTS):
        with suppress(CaseError):  # a saved sweep may have been edited
            variants.append((with_values(sweep.case, row.set), row))
    return variants or [(sweep.case, Row({}, {}))]


def _sentences(case: Case, run: Result | Row) -> Iterator[str]:
    if isinstance(case, Radiator):
        yield from _radiator(case)
    elif isinstance(case, Circuit):
        yield "Each node has one uniform temperature, and each branch a constant conductance."
        yield "The errors do not cover how well the circuit stands for the real body."
    else:
        yield from _shape(case)
        yield from _solids(case)
        yield from _gaps(case, run)
        yield from _surfaces(case)
        yield from _rooms(case)
        yield from _standard_results(run)
    yield "The inputs are taken as exact. A sweep over an uncertain input shows how much it matters."


def _radiator(case: Radiator) -> Iterator[str]:
    yield "The plates have one uniform temperature, and stand in still air."
    yield "Each convects as a lone vertical plate, by a correlation whose own scatter is not in the errors."
    if case.emissivity:
        yield "Only the radiator's front and back radiate, to surroundings at the temperature of the air."


def _shape(case: Section | Wall) -> Iterator[str]:
    if isinstance(case, Wall):
        yield "Heat flows across the layers only: there are no edges and no thermal bridges."
        if case.mesh.cells:
            yield "The wall is solved as a circuit of cells, each at one temperature."
    elif case.axisymmetric:
        yield "The body is the section turned about the y axis: x is the radius, and totals are for the whole ring."
    else:
        yield "Heat flows in the plane only: the body is the same throughout its depth."


def _solids(case: Section | Wall) -> Iterator[str]:
    yield (
        "In the solids heat moves by conduction alone, and their properties do not change with temperature. "
        "Air leaks, moisture and changes of phase have no effect on it."
    )
    used = {part.material for part in (case.layers if isinstance(case, Wall) else case.regions)}
    directed = [
        name for name, each in case.materials.items() if name in used and isinstance(each.conductivity, tuple | list)
    ]
    if directed:
        yield f"The conductivity of {_listed(directed)} is given along two axes."
    else:
        yield "The materials are isotropic."
    if isinstance(case, Wall):
        has_contacts = any(layer.resistance for layer in case.layers)
    else:
        has_contacts = any(contact.resistance for contact in case.contacts)
    if has_contacts:
        yield "Where parts touch, only the resistances that are listed above lie between them."
    else:
        yield "Parts that touch are in perfect contact."


def _gaps(case: Section | Wall, run: Result | Row) -> Iterator[str]:
    if any(part.gas for part in (case.layers if isinstance(case, Wall) else case.regions)):
        yield (
            "Each gas gap is a solid whose conductivity includes convection and radiation. It is that of EN 673, read "
            "second-hand, for vertical glazing at the standard's own temperatures."
        )
    if isinstance(case, Wall):
        if any(layer.air for layer in case.layers):
            yield "Each air layer is closed, with a fixed resistance by ISO 6946 that includes its radiation."
        return
    cavities = [region.cavity for region in case.regions if region.cavity]
    methods = {cavity.method or case.cavities.method for cavity in cavities}
    if case.cavities.fill and any(each.owner.startswith("fill") for each in labels_of(run, Kind.CAVITY_CONDUCTIVITY)):
        methods.add(case.cavities.method)
    if methods:
        yield (
            "Each cavity is a solid with the equivalent conductivity of "
            f"{' or '.join(_STANDARDS[method] for method in sorted(methods))}, read second-hand. The scatter of the "
            "correlations is not in the errors, and the result is no certification."
        )
    if not all(cavity.radiation for cavity in cavities):
        yield "Radiation is left out of the cavities that have radiation = false."


def _surfaces(case: BodyCase) -> Iterator[str]:
    if isinstance(case, Section) or len({boundary.at for boundary in case.boundaries.values()}) < 2:
        yield "A surface with no boundary condition is insulated."
    by_law: dict[str, list[str]] = {}
    for name, boundary in case.boundaries.items():
        for law in _laws(boundary):
            by_law.setdefault(law, []).append(name)
    for law, names in by_law.items():
        yield f"At {_listed(names)}, {law}"


def _laws(boundary: Boundary) -> Iterator[str]:
    """How a boundary exchanges heat, in sentences that go on from its name."""
    if boundary.convection:
        yield "natural convection comes from correlations, whose own scatter is not in the errors."
    if boundary.enclosure:
        yield (
            f'grey, diffuse radiation goes between the surfaces of the enclosure "{boundary.enclosure}", with shadows '
            "and reflections. Whatever else they see is black."
        )
    elif boundary.emissivity:
        surroundings = "the ambient" if boundary.radiant is None else "the radiant"
        law = "linearised radiation" if boundary.radiation == "linear" else "radiation"
        yield f"{law} goes to black surroundings at {surroundings} temperature, and not to other surfaces."
    elif boundary.convection:
        yield "there is no exchange by radiation."
    elif boundary.h or boundary.resistance:
        yield "the surface coefficient does not follow the temperatures, and stands for any radiation too."


def _rooms(case: BodyCase) -> Iterator[str]:
    if case.zones:
        yield "The air of each zone is well mixed, at one temperature."
    radiators = [zone.radiator for zone in case.zones.values() if zone.radiator]
    if radiators:
        yield "A water radiator follows the characteristic of EN 442, and has no position in its zone."
    if any(radiator.radiant_share for radiator in radiators):
        yield "A radiator's radiant share warms near and far surfaces alike."
    if isinstance(case, Section) and case.occupants:
        yield (
            "An occupant is a small black sphere that exchanges no heat, and that no sunlight reaches. PMV and PPD "
            "are Fanger's, as in ISO 7730, read second-hand."
        )


def _standard_results(run: Result | Row) -> Iterator[str]:
    """About the results that hold at other conditions than the case's own."""
    if labels_of(run, Kind.MOULD_F_RSI):
        yield (
            "The results named mould hold at the inside surface resistance for mould, and come from "
            "a second solve if that is not the case's own. A headline's fRsi is one of them. All else holds at the "
            "case's own resistances."
        )
    if labels_of(run, Kind.PERIODIC_TRANSMITTANCE):
        yield "The results named periodic are for a sinusoidal swing of temperature, as in ISO 13786."


def _listed(names: Iterable[str]) -> str:
    """Such as '"a", "b" and "c"'."""
    words = [f'"{name}"' for name in names]
    if len(words) > _MOST_NAMES:
        words[_MOST_NAMES - 1 :] = [f"{len(words) - _MOST_NAMES + 1} more"]
    *first, last = words
    return f"{', '.join(first)} and {last}" if first else last
