from itertools import product

import numpy as np
import pytest

import femroom
from femroom import plot
from femroom.output.plots.figures import figures
from femroom.result import Quantity, Row, Sweep

NAME = "time_to.centre"


def swept(seconds, **varied):
    """`seconds` gives a point's result: a number, None for never, or text for a failure."""
    rows = []
    for point in product(*varied.values()):
        value, inputs = seconds(*point), dict(zip(varied, point))
        if isinstance(value, str):
            rows.append(Row(inputs, {}, failure=value))
        else:
            rows.append(Row(inputs, {NAME: Quantity(value, 0.5, "s"), "time_to_steady": Quantity(99, 1, "s")}))
    return Sweep(femroom.load("room"), varied, rows)


def test_a_curve_is_in_rising_order_with_error_bars_and_marks_its_gaps(ax, labelled, legend):
    plot.sweep(swept({3: 30, 1: None, 2: 20, 4: "no"}.get, k=[3, 1, 2, 4]), ax=ax)
    line, _, (bars,) = ax.containers[0].lines
    assert np.array_equal(line.get_ydata(), [np.nan, 20, 30, np.nan], equal_nan=True)
    assert bars.get_segments()[1].tolist() == [[2, 19.5], [2, 20.5]]
    assert [list(labelled(ax, mark).get_xdata()) for mark in legend(ax)] == [[1], [4]]
    assert legend(ax) == ["never", "failed"]
    assert ax.get_xlim()[0] < 1


@pytest.mark.parametrize(
    ("values", "scale"),
    [([1, 2, 4], "log"), ([10, 30, 60, 120, 600], "log"), ([1, 50, 99], "linear"), ([0, 1, 100], "linear")],
)
def test_log_spaced_inputs_get_a_log_axis(ax, values, scale):
    assert plot.sweep(swept(lambda k: 1 + k, k=values), ax=ax).get_xscale() == scale


def test_two_numeric_inputs_make_a_map(ax, labelled):
    plot.sweep(swept(lambda a, b, c: None if a * b == 1 else a * b, a=[1, 2, 3], b=[1, 10], c=[7]), ax=ax)
    assert ax.collections[0].get_array().tolist() == [[None, 2, 3], [10, 20, 30]]
    assert [tick.get_text() for tick in ax.get_yticklabels()] == ["1", "10"]
    assert labelled(ax, "never").get_xydata().tolist() == [[0, 0]]


def test_text_and_further_inputs_become_curves(ax, legend):
    sweep = swept(lambda scheme, step, k: len(scheme) * step + k, scheme=["a", "bb"], step=[1, 2, 3], k=[0, 50])
    assert legend(plot.sweep(sweep, ax=ax)) == ["a, 0", "a, 50", "bb, 0", "bb, 50"]
    assert ax.containers[3].lines[0].get_xydata().tolist() == [[1, 52], [2, 54], [3, 56]]


def test_a_text_input_alone_names_the_ticks(ax):
    plot.sweep(swept(len, scheme=["auto", "backward-euler"]), ax=ax)
    assert [tick.get_text() for tick in ax.get_xticklabels()] == ["auto", "backward-euler"]
    assert list(ax.containers[0].lines[0].get_ydata()) == [4, 14]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("varied", [{"k": [1]}, {"k": [1, 1]}, {"k": [1, 2], "step": [1, 2]}])
def test_a_sweep_that_never_reaches_its_target_still_has_its_figure(varied, legend):
    (figure,) = figures(swept(lambda *point: None, **varied)).values()
    assert legend(figure.axes[0]) == ["never"]


def test_a_wrong_name_and_a_sweep_that_failed_wholly_are_refused(ax):
    with pytest.raises(femroom.CaseError, match=f'Did you mean "{NAME}"'):
        plot.sweep(swept(float, k=[1, 2]), "time_to.center", ax=ax)
    with pytest.raises(femroom.CaseError, match="no point has a result"):
        plot.sweep(swept(str, k=[1, 2]), ax=ax)
    assert figures(swept(str, k=[1, 2])) == {}
