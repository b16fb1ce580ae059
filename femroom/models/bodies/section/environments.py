"""What a bridge between three or more environments asks of the solvers: its couplings and its weighting factors."""

from functools import partial

from femroom.arrays import Floats
from femroom.case.resolved import Bridge
from femroom.labels import Kind, Label
from femroom.models.bodies.meshed import MeshedBody
from femroom.models.bodies.section.coldest import SurfaceProfile
from femroom.models.equations import Block, Equations
from femroom.solvers.solution import AtExtremum
from femroom.solvers.system import Environments


def pair_label(body: MeshedBody, pair: tuple[str, str]) -> Label:
    """That of the coupling between two of them."""
    return body.label(Kind.PAIR_RING_COUPLING if body.solid.axisymmetric else Kind.PAIR_COUPLING, ".".join(pair))


def environments_of(body: MeshedBody, bridge: Bridge, equations: Equations, block: Block) -> Environments:
    """The body's faces must have been added to the equations."""
    rows = equations.outputs.rows
    return Environments(
        flows={
            environment: [rows[body.label(Kind.FLOW, name)] for name in dict.fromkeys(names)]
            for environment, names in bridge.environments.items()
        },
        couplings={pair_label(body, pair): pair for pair in bridge.pairs},
        depth=1.0 if body.solid.axisymmetric else body.solid.breadth,
        weights=partial(_weights, body, bridge, equations.order, block),
    )


def _weights(
    body: MeshedBody, bridge: Bridge, order: int, block: Block, state: Floats, fields: dict[str, Floats]
) -> dict[Label, AtExtremum]:
    """Each unit field at the coldest point of each inside face, in the steady `state`."""
    found = {}
    for face in block.faces:
        if face.boundary.label not in bridge.inside:
            continue
        coldest = Kind.SURFACE_MIN.of(face.name)
        dofs = face.quadrature.dofs
        profile = SurfaceProfile(dofs - block.first, state[dofs], body.solid.space(order).points)
        peak = profile.coldest()
        for environment, field in fields.items():
            label = Kind.WEIGHT.of(f"{face.name}.{environment}")
            if face.fixed is not None:  # it has the inside temperature, whatever the others are
                found[label] = AtExtremum(float(environment == "inside"), coldest, lambda error: 0.0)
                continue
            own = field[block.first :]
            found[label] = AtExtremum(
                value=float(peak.weights @ own[peak.dofs]),
                extremum=coldest,
                spread=partial(profile.spread, own, peak),
                probe=(block.first + peak.dofs, peak.weights),
                environment=environment,
            )
    return found
