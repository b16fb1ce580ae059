"""The non-linear terms, one piece of physics a file. Each file is imported only by a case that needs it.

Those of zones and faces are added here, for bodies of any kind. A section adds its enclosures, occupants and cavities.
"""

from femroom.models.equations import Equations


def add_terms(equations: Equations) -> None:
    """Appends to `equations.terms`. A term may read those before it."""
    boundaries = [face.boundary for face in equations.faces]
    if any(zone.radiator for zone in equations.zones.values()):
        from femroom.models.terms.water_radiator import add_radiators

        add_radiators(equations)
    if any(boundary.convection for boundary in boundaries):
        from femroom.models.terms.convection import add_convection

        add_convection(equations)
    if any(boundary.emissivity is not None for boundary in boundaries):
        from femroom.models.terms.radiation import add_radiation

        add_radiation(equations)
