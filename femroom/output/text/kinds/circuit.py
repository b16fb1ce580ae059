"""A circuit in words."""

from collections.abc import Iterator

from femroom.case import resolved, schema
from femroom.fem.field import Geometry
from femroom.output.text.kinds import network
from femroom.output.text.phrases import joined, shown
from femroom.output.text.screen import Listing
from femroom.output.text.tables import by_name, capped
from femroom.result import Run


def flow_sign(case: schema.Circuit) -> str:
    return "positive from a branch's first node to its second"


def listings(case: resolved.Circuit, geometry: Geometry | None) -> list[Listing]:
    # Generators, since only the first rows of a large circuit are shown.
    nodes = (_node_row(name, node) for name, node in case.nodes.items())
    branches = (_branch_row(number, branch) for number, branch in enumerate(case.branches, 1))
    return [
        capped(["node", "fixed at", "capacity", "power"], nodes, len(case.nodes)),
        capped(["branch", "from", "to", "value"], branches, len(case.branches)),
        by_name(["source", "value"], {name: [shown(value)] for name, value in case.sources.items()}),
        network.sensors(case),
        network.timing(case),
        network.files(case),
    ]


def _node_row(name: str, node: resolved.Node) -> list[str]:
    return [name, shown(node.temperature, "°C"), shown(node.capacity, "J/K"), shown(node.power, "W")]


def _branch_row(number: int, branch: resolved.Branch) -> list[str]:
    value = joined(("", branch.conductance, "W/K"), ("", branch.resistance, "K/W"))
    return [branch.name or str(number), *branch.between, value]


def assumptions(case: schema.Circuit, run: Run) -> Iterator[str]:
    yield "Each node has one uniform temperature, and each branch a constant conductance."
    yield "The errors do not cover how well the circuit stands for the real body."
