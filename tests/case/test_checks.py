"""What `resolve` refuses with no mesh and no matrices."""

import pytest

from femroom import CaseError
from femroom.case.data import from_data
from femroom.case.resolve import resolve
from femroom.case.schema import KINDS, Boundary, Meshing, Sensor
from femroom.case.values import kinds_by_key

BRICK = {"name": "brick", "material": "brick", "thickness": 0.2}
BLOCK = {"name": "block", "material": "brick", "rectangle": [0, 0, 1, 1]}
MATERIALS = {"brick": {"conductivity": 1, "density": 2000, "specific_heat": 900}}
LOSS = {"conductance": 1, "ambient": 0}
ROOM = {"volume": 30, "ventilation": LOSS}
NODES = {"air": {"capacity": 1}, "out": {"temperature": 0}}
LINK = {"between": ["air", "out"], "conductance": 1}
VALID = {
    "wall": {"materials": MATERIALS, "layers": [BRICK], "boundaries": {"in": {"at": "start", "temperature": 20}}},
    "section": {"materials": MATERIALS, "regions": [BLOCK], "boundaries": {"all": {"rest": True, "temperature": 20}}},
    "circuit": {"nodes": NODES, "branches": [LINK]},
}
EXPLICIT = {"initial": 0, "scheme": "forward-euler", "step": 1}
HEATED = ROOM | {"thermostat": {"setpoint": 20, "power": 100, "heats": "floor"}}
FAULTS = [
    ("wall", {"transient": {"initial": 0, "times": []}}, "transient.times: this is empty"),
    ("section", {"transient": {"initial": 0, "until": 5, "times": [9, 1]}}, "transient.times: 9 s is after"),
    ("circuit", {"transient": {"initial": 0, "scheme": "backward-euler"}}, "transient.step: it is missing"),
    ("wall", {"transient": EXPLICIT, "mesh": {"order": 2}}, "mesh.order: forward Euler"),
    ("wall", {"transient": {"initial": "steady"}, "layers": [BRICK | {"initial": 5}]}, "layers.brick.initial: tra"),
    ("wall", {"transient": {}, "zones": {"room": ROOM}}, "transient.initial: it is missing"),
    ("wall", {"transient": {"initial": "x"}, "zones": {"room": ROOM}}, "zones.room.initial: it is missing"),
    ("wall", {"sensors": {"s": {"zone": "hall"}}}, "sensors.s.zone: there is no zone"),
    ("wall", {"sensors": {"s": {"region": "wool"}}}, "sensors.s.region: no region or layer"),
    ("wall", {"zones": {"room": HEATED}}, "zones.room.thermostat.heats: no region or layer"),
    ("wall", {"sensors": {"s": {"position": 0.3}}}, "sensors.s.position: 0.3 is outside the wall. Give 0 to 0.2 m"),
    ("wall", {"layers": [{"thickness": 0.1, "resistance": 0}]}, "layers.1.resistance: it is 0"),
    ("wall", {"layers": [{"thickness": 0.4, "air": "up"}]}, "layers.1.thickness: ISO 6946 covers"),
    ("wall", {"layers": [{"thickness": 0, "power": 5}]}, "layers: none has a thickness"),
    (
        "section",
        {"holes": [{"name": "pipe", "circle": [0.5, 0.5, 0.1]}], "sensors": {"s": {"region": "pipe"}}},
        'sensors.s.region: "pipe" is empty',
    ),
    ("section", {"boundaries": {"a": {"rest": True}, "b": {"rest": True}}}, "boundaries.b.rest: a already takes"),
    ("section", {"boundaries": {"a": {"at": "start"}}}, "boundaries.a.at: only a wall has faces"),
    ("section", {"holes": [{"name": "pipe"}], "mesh": {"file": "none.msh"}}, "holes: a mesh file cannot be cut"),
    ("section", {"holes": [{"name": "pipe"}]}, "holes.pipe: it has no shape"),
    ("section", {"regions": [BLOCK | {"circle": [0, 0, 1]}]}, "regions.block: it has rectangle and circle"),
    ("circuit", {"file": "none.csv"}, "nodes: the circuit has nodes and file"),
    ("circuit", {"sources": {"sun": 1}}, "sources: only matrices and files"),
    ("circuit", {"nodes": NODES | {"out": {"temperature": 0, "power": 1}}}, "nodes.out: a fixed node"),
    ("circuit", {"branches": [LINK | {"between": ["air", "air"]}]}, "branches.1: this is no proper branch. Name"),
    ("circuit", {"branches": [LINK | {"resistance": 1}]}, "branches.1: this is no proper branch. Give"),
    ("circuit", {"branches": [LINK | {"between": ["air", "sky"]}]}, "branches.1.between: there is no node"),
    ("circuit", {"branches": [LINK | {"name": "2"}, LINK]}, 'branches: the name "2" is used twice'),
    ("circuit", {"nodes": NODES | {"wall": {}}, "limits": {"unknowns": 1}}, "nodes: there are 2"),
    ("circuit", {"nodes": NODES | {"air": {"temperature": 1}}, "transient": {"initial": 0}}, "nodes: all are fixed"),
    ("circuit", {"sensors": {"s": {"node": "sky"}}}, "sensors.s.node: there is no node"),
    ("circuit", {"sensors": {"out": {"node": "air"}}}, "sensors.out: another node has this name"),
    ("circuit", {"transient": {"initial": "x"}}, "transient.initial: a circuit has no x or y"),
    (
        "circuit",
        {"nodes": NODES | {"air": {"initial": 5}}, "transient": {"initial": "steady"}},
        "nodes.air.initial: transient.initial is",
    ),
]


@pytest.mark.parametrize(("kind", "changes", "beginning"), FAULTS, ids=[fault[2] for fault in FAULTS])
def test_a_fault_that_needs_no_mesh_is_found_by_resolve(kind, changes, beginning):
    valid = {"kind": kind, **VALID[kind]}
    resolve(from_data(valid))
    with pytest.raises(CaseError) as caught:
        resolve(from_data(valid | changes))
    assert str(caught.value).startswith(beginning)
    assert caught.value.key == beginning.partition(":")[0]


A_VALUE = {
    "along": [[0, 0], [1, 0]],
    "on": "block",
    "from_to": [[0, 0], [1, 0]],
    "rest": True,
    "at": "end",
    "enclosure": "room",
    "humidity": 0.5,
    "file": "none.msh",
    "cells": 2,
    "rectangle": [0, 0, 0.1, 0.1],
    "circle": [0.5, 0.5, 0.1],
    "polygon": [[0, 0], [1, 0], [0, 1]],
    "point": [0.1, 0.1],
    "region": "block",
    "position": 0.1,
    "node": "air",
    "zone": "room",
}
WITHOUT_EFFECT = {"grading", "interfaces"}
FOREIGN = [
    (kind, table, key)
    for table, model in {"boundaries": Boundary, "mesh": Meshing, "sensors": Sensor}.items()
    for key, kinds in kinds_by_key(model).items()
    for kind in VALID
    if kind not in kinds and table in KINDS[kind].model_fields and key not in WITHOUT_EFFECT
]


@pytest.mark.parametrize(("kind", "table", "key"), FOREIGN)
def test_a_key_that_the_schema_gives_to_another_kind_is_refused(kind, table, key):
    data = {"kind": kind, **VALID[kind]}
    given = {key: A_VALUE[key]}
    if table == "boundaries":
        (boundary,) = data[table].values()
        radiation = {"emissivity": 0.9} if key == "enclosure" else {}
        given = boundary | radiation | given
    data[table] = given if table == "mesh" else {"one": given}
    with pytest.raises(CaseError, match=rf"^{table}\b.*\b{key}\b"):
        resolve(from_data(data))
