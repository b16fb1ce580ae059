"""Several bodies on one zone, through the internal interface."""

import dataclasses

import numpy as np
import pytest
from support import CONCRETE, assert_honest, slab, steady, strip

import femroom
from femroom import Boundary, Hole, Region, Section
from femroom.case.resolve import resolve
from femroom.models.assembly import Assembly
from femroom.models.bodies.meshed import MeshPlan
from femroom.models.bodies.wall import wall_body
from femroom.models.cache import Cache
from femroom.models.circuits.nodes import circuit_body
from femroom.progress import no_progress
from femroom.simulation.first_mesh import first_assembly
from femroom.simulation.results import result_of
from femroom.simulation.strategy import refine
from femroom.solvers.error.round import Adaptivity

DAY = 86400
H_INSIDE = 8
H_OUTSIDE = 25
BOARD = {"conductivity": 0.04, "density": 10, "specific_heat": 1000}


def named_wall(name, case):
    return wall_body(resolve(case), MeshPlan(tolerance=1e-3, order=4), Cache(), name)


def solved(assembly, tolerance):
    """The Result, and the bodies on their last meshes."""
    settings = Adaptivity(order=4, show_lower=False, tolerance=tolerance, most_unknowns=1e6, refine=True)
    estimate = refine(assembly, settings, Cache(), no_progress)
    return result_of(assembly.case, estimate, Cache(), no_progress, with_series=True), estimate.model.bodies


def joined(section, walls, tolerance):
    """The section's own assembly, with these walls beside it."""
    alone = first_assembly(resolve(section), Cache(), tolerance)
    return Assembly(alone.case, alone.zones, alone.bodies + [named_wall(name, wall) for name, wall in walls.items()])


@pytest.mark.slow
def test_two_walls_and_a_pipe_share_the_heat_of_one_zone():
    zones = {"room": {"power": 500}}
    inside = {"ambient": "room", "h": H_INSIDE}
    outside = {"ambient": -5, "h": H_OUTSIDE}
    pipe = Section(
        materials={"concrete": CONCRETE},
        regions=[Region(material="concrete", circle=[0, 0, 0.5])],
        holes=[Hole(name="bore", circle=[0, 0, 0.1])],
        boundaries={"bore": Boundary(**inside), "shell": Boundary(rest=True, **outside)},
        depth=3,
        zones=zones,
    )
    walls = {
        "north": slab(inside, outside, thickness=0.3, area=4, zones=zones),
        "roof": slab(inside, outside, thickness=0.1, area=9, zones=zones, materials={"concrete": BOARD}),
    }
    first = joined(pipe, walls, 1e-3)
    result, bodies = solved(first, 1e-6)

    films = 1 / H_INSIDE + 1 / H_OUTSIDE
    conductances = {
        "bore": 2 * np.pi * 3 / (1 / (0.1 * H_INSIDE) + np.log(5) / 1.2 + 1 / (0.5 * H_OUTSIDE)),
        "north.start": 4 / (films + 0.3 / 1.2),
        "roof.start": 9 / (films + 0.1 / 0.04),
    }
    rise = 500 / sum(conductances.values())
    exact = {f"flow.{name}": conductance * rise for name, conductance in conductances.items()} | {
        "temperature.room": rise - 5,
        "u_value.north": conductances["north.start"] / 4,
        "share.roof.end": conductances["roof.start"] * rise / 500,
        "temperature_min.roof": -5 + conductances["roof.start"] * rise / 9 / H_OUTSIDE,
    }
    for name, value in exact.items():
        assert_honest(result[name], value)
        assert result[name].error < 1e-5 * max(abs(value), 10)
    assert abs(result["balance"].value) < 1e-9
    # A steady wall is exact on any mesh, so only the pipe is refined.
    assert len(bodies[0].mesh.cells) > len(first.bodies[0].mesh.cells)
    assert bodies[1:] == first.bodies[1:]


def daily_response(material, thickness):
    """The complex W/m² that a plain wall takes from the room, for each kelvin inside, and for each outside."""
    k = material["conductivity"]
    decay = np.sqrt(2j * np.pi / DAY * material["density"] * material["specific_heat"] / k)
    z = decay * thickness
    layer = np.array([[np.cosh(z), np.sinh(z) / (k * decay)], [k * decay * np.sinh(z), np.cosh(z)]])
    transfer = np.array([[1, 1 / H_INSIDE], [0, 1]]) @ layer @ np.array([[1, 1 / H_OUTSIDE], [0, 1]])
    return np.array([transfer[1, 1], -1]) / transfer[0, 1]


def test_a_daily_swing_refines_only_the_wall_that_it_barely_gets_into():
    times = np.linspace(0, DAY, 9)
    shared = {
        "zones": {"room": {"capacity": 5e4, "power": f"300 * cos(2 * pi * t / {DAY})"}},
        "transient": {"initial": "periodic", "until": DAY, "times": times.tolist()},
    }
    inside = {"ambient": "room", "h": H_INSIDE}
    outside = {"ambient": f"8 * sin(2 * pi * t / {DAY})", "h": H_OUTSIDE}
    light = {"materials": {"concrete": BOARD}, "thickness": 0.05}
    walls = {
        "heavy": slab(inside, outside, thickness=2, area=5, **shared),
        "light": slab(inside, outside, area=20, **light, **shared),
    }
    first = joined(strip(inside, outside, **light, **shared), walls, 1e-3)
    result, bodies = solved(first, 1e-4)

    taken = 5 * daily_response(CONCRETE, 2) + 21 * daily_response(BOARD, 0.05)
    amplitude = (300 - taken[1] * -8j) / (2j * np.pi / DAY * 5e4 + taken[0])
    exact = (amplitude * np.exp(2j * np.pi * times / DAY)).real
    error = result.series_errors["temperature.room"]
    assert np.abs(result.series["temperature.room"] - exact).max() <= 2 * error < 1e-3 * abs(amplitude)
    section, heavy, light = bodies
    assert len(heavy.mesh.cells) > len(first.bodies[1].mesh.cells)
    assert section is first.bodies[0] and light is first.bodies[2]


def test_zones_follow_the_bodies_among_the_unknowns():
    shared = {"start": {"ambient": "room", "h": 8}, "end": {"temperature": 0}, "zones": {"room": {"power": 1}}}
    assembly = joined(strip(**shared), {"wall": slab(**shared)}, 1e-3)

    def field(order, room):
        """x in the section, and 1 + x in the wall."""
        section, wall = (body.solid.space(order).points[:, 0] for body in assembly.bodies)
        return np.concatenate([section, 1 + wall, [room]])

    system = assembly.system(3)
    np.testing.assert_allclose(system.from_linear() @ field(1, room=17), field(3, room=17), atol=1e-12)
    assert system.largest(field(3, room=0)) == pytest.approx(1.2)
    assert system.largest(field(3, room=17)) == 17


INSIDE = {"ambient": "room", "h": H_INSIDE}
OUTSIDE = {"ambient": 0, "h": H_OUTSIDE}
HEATED_AIR = {"zones": {"room": {"thermostat": {"setpoint": 20, "power": 50, "band": 1}}}}
HEATED_SLAB = {"zones": {"room": {"thermostat": {"setpoint": 20, "power": 50, "band": 1, "heats": "slab"}}}}
SENSED = HEATED_AIR | {"sensors": {"middle": {"position": 0.1}}}


def two_walls(own, other):
    return joined(slab(INSIDE, OUTSIDE, **own), {"other": slab(INSIDE, OUTSIDE, **other)}, 1e-3)


def test_a_heater_in_one_of_two_walls_gives_its_power_once():
    result = solved(two_walls(HEATED_SLAB, HEATED_AIR), 1e-4)[0]
    assert_honest(result["power.room"], 50)
    # With the room held at 0 °C, it would get the share R_out / R of the power. Each wall then takes T / R back.
    assert_honest(result["temperature.room"], 50 * (1 / H_OUTSIDE + 0.1 / 1.2) / 2)


@pytest.mark.parametrize(
    ("own", "other", "message"),
    [
        (HEATED_SLAB, HEATED_SLAB, "thermostat.heats: it lies in 2 bodies"),
        (HEATED_AIR, HEATED_SLAB, "thermostat.heats: a body has it, but the assembly does not"),
        (SENSED, SENSED, "sensors.middle: it lies in 2 bodies"),
        (HEATED_AIR, SENSED, "sensors.middle: a body has it, but the assembly does not"),
    ],
)
def test_a_sensor_or_a_heater_lies_in_just_one_body(own, other, message):
    with pytest.raises(femroom.CaseError, match=message):
        two_walls(own, other).system(2)


def test_a_heater_in_no_body_is_refused():
    zones = resolve(slab(INSIDE, OUTSIDE, **HEATED_SLAB)).zones
    with pytest.raises(femroom.CaseError, match="it lies in 0 bodies"):
        dataclasses.replace(two_walls(HEATED_AIR, HEATED_AIR), zones=zones).system(2)


def test_a_floating_body_is_named():
    with pytest.raises(femroom.CaseError, match='of "adrift" is cut off'):
        solved(joined(slab({"temperature": 0}), {"adrift": slab({"flux": 5})}, 1e-3), 1e-3)


def test_condensation_is_refused_beside_a_zone_that_other_bodies_share():
    wall = slab(
        INSIDE | {"humidity": 0.5},
        OUTSIDE | {"humidity": 0.8},
        materials={"concrete": CONCRETE | {"vapour_resistance": 50}},
        condensation={"days": 60},
        **HEATED_AIR,
    )
    with pytest.raises(femroom.CaseError, match="solved alone"):
        solved(joined(wall, {"other": slab(INSIDE, OUTSIDE, **HEATED_AIR)}, 1e-3), 1e-3)


def with_contact():
    regions = [
        Region(name="left", material="concrete", rectangle=[0, 0, 0.1, 0.1], power=30),
        Region(name="right", material="concrete", rectangle=[0.1, 0, 0.1, 0.1], initial=40),
    ]
    return strip(
        {"temperature": 20},
        {"ambient": 0, "convection": "auto", "emissivity": 0.9},
        regions=regions,
        contacts=[{"between": ["left", "right"], "resistance": 0.05}],
        sensors={"middle": {"point": [0.15, 0.05]}},
        transient={"initial": 10, "until": 3600},
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    "make",
    [with_contact, lambda: steady("radiator-room"), lambda: femroom.load("window-frame")],
    ids=["contact", "enclosure", "cavities"],
)
def test_a_section_gives_the_same_behind_other_bodies(make):
    """Nothing joins them, so only the numbers of its unknowns, its cells and its signals change."""
    case = make().model_copy(update={"accuracy": femroom.Accuracy(tolerance=1e-2), "bridge": None})
    run = {"transient": case.transient}
    circuit = femroom.Circuit(
        nodes={"out": {"temperature": "5 + 10 * exp(-t / 600)"}, "mass": {"capacity": 1e4, "power": 6}},
        branches=[{"between": ["mass", "out"], "conductance": 2}],
        **run,
    )
    others = [named_wall("wall", slab({"temperature": 15}, **run)), circuit_body(resolve(circuit), "shed")]
    alone = first_assembly(resolve(case), Cache(), 1e-2)
    result = solved(dataclasses.replace(alone, bodies=others + alone.bodies), 1e-2)[0]

    assert_honest(result["temperature.shed.mass"], 8)
    assert_honest(result["surface_mean.wall.start"], 15)
    for name, quantity in femroom.solve(case).results.items():
        if not name.startswith(("balance", "time_constant", "time_to_steady", "share.")):  # those are of all bodies
            assert_honest(result[name], quantity.value, quantity.error)
