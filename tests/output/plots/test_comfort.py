import numpy as np
import pytest
from rooms import cavity, grey, hollow, rectangle, section

import femroom
from femroom import CaseError, Occupant, Transient, plot
from femroom.output.plots.comfort import comfort_maps
from femroom.output.plots.figures import figures


def texts(ax):
    return [text.get_text() for text in [*ax.texts, *(ax.get_legend().get_texts() if ax.get_legend() else [])]]


def on_the_map(found, x, y):
    return np.interp(y, found.y, [np.interp(x, found.x, row) for row in found.values[-1]])


def test_the_map_shows_what_occupants_feel(ax):
    points = {"chair": (1.65, 1.1), "$desk$": (3, 2.2)}
    occupants = {name: Occupant(point=point, air=18, air_speed=0.2) for name, point in points.items()}
    result = femroom.solve(rectangle(0.9, occupants=occupants))
    [found] = comfort_maps(result, [None])
    for name, point in points.items():
        assert on_the_map(found, *point) == pytest.approx(result[f"operative.{name}"].value, abs=0.01)
    assert texts(plot.comfort(result, ax=ax))[0] == f"chair: {result['operative.chair'].value:.2f} °C"


def test_the_surfaces_show_the_net_radiation_that_the_results_total(ax):
    result = femroom.solve(rectangle(0.9))
    lines, fluxes = result.enclosures[0].net_fluxes(None)
    on_floor = (lines[..., 1] < 1e-9).all(axis=1)
    assert np.ptp(lines[on_floor, :, 0], axis=1) @ fluxes[on_floor] == pytest.approx(-176.061, rel=1e-3)
    assert "floor: 176 W out" in texts(plot.radiation(result, ax=ax))


@pytest.mark.slow
def test_the_map_follows_a_run_and_the_curves_show_the_occupant():
    occupants = {"chair": Occupant(point=(0.5, 0.5), air="10 + t / 100", target=19)}
    run = Transient(initial=20, until=1000, times=[0, 500, 1000])
    result = femroom.solve(hollow(grey(temperature=20), occupants=occupants, transient=run))
    [found] = comfort_maps(result, [0.0, 500.0])
    assert found.values[:, 9, 9] == pytest.approx([15, 17.5])
    drawn = figures(result)
    assert {"comfort", "radiation", "bisection"} <= drawn.keys()
    assert texts(drawn["temperatures"].axes[0])[:1] == ["chair, operative"]
    assert "chair at 19 °C after" in texts(drawn["temperatures"].axes[0])[1]


def test_outdoors_the_map_reaches_the_occupant(ax):
    ground = grey(along=[[-1, 0], [1, 0]], temperature=30, radiant=0)
    occupants = {"walker": Occupant(point=(0, 1), air=10)}
    result = femroom.solve(section([{"rectangle": [-1, -0.2, 2, 0.2]}], [], {"ground": ground}, occupants=occupants))
    assert on_the_map(*comfort_maps(result, [None]), 0, 1) == pytest.approx(result["operative.walker"].value, abs=0.01)
    assert plot.comfort(result, ax=ax).get_ylim()[1] > 1


def test_what_has_no_map_says_why(ax):
    with pytest.raises(CaseError, match="no enclosure has one air temperature"):
        plot.comfort(femroom.solve(cavity(accuracy={"tolerance": 0.1})), ax=ax)
    with pytest.raises(CaseError, match="the case has no enclosure"):
        plot.radiation(femroom.solve(hollow(femroom.Boundary(temperature=20))), ax=ax)
