"""Plots of cases, results and sweeps.

Each function draws on `ax` and returns it; without one, it makes a figure by pyplot. Lengths are in the
case's length unit, and times are given in seconds. A plot that does not apply raises CaseError.
"""

import os
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from matplotlib.animation import FuncAnimation
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from femroom.case.files import as_case
from femroom.case.schema import Case
from femroom.errors import CaseError
from femroom.output.plots import condensation, figures, searches, section, series, sweeps
from femroom.output.plots.animation import FRAME_MILLISECONDS, animation_of
from femroom.output.plots.builder import FigureBuilder
from femroom.output.plots.comfort import draw_comfort, draw_radiation
from femroom.result import Result, Sweep
from femroom.simulation.drawable import with_schematic
from femroom.simulation.preview import preview

__all__ = [
    "animation",
    "bisection",
    "comfort",
    "condensate",
    "convergence",
    "field",
    "geometry",
    "glaser",
    "heat_flow",
    "iterates",
    "mesh",
    "power",
    "radiation",
    "snapshots",
    "surface_temperature",
    "sweep",
    "temperatures",
]


def geometry(case: Case | str | os.PathLike[str], *, ax: Axes | None = None) -> Axes:
    """Draw a case with the names of its parts. Nothing is solved.

    Parameters
    ----------
    case : Section, Wall, Circuit, Radiator, str or path
        A case, the path of a case file, or the name of an example.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Raises
    ------
    CaseError
        If the case is not valid.

    Examples
    --------
    >>> import femroom
    >>> ax = femroom.plot.geometry("wall-corner")
    """
    return _drawn(ax, figures.draw_geometry, preview(as_case(case)))


def field(result: Result, time: float | None = None, *, ax: Axes | None = None) -> Axes:
    """Draw a section's colours and isotherms, a wall's profile, or a circuit with its temperatures and flows.

    Parameters
    ----------
    result : Result
        What `solve` or `design` returned.
    time : float, optional
        Seconds into the transient. The nearest moment that the run kept is shown, and the title says which;
        `transient.times` chooses those moments. The default is the steady state, or the end of a run that has none.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Raises
    ------
    CaseError
        If there is no field, as for a radiator or a loaded section, or `time` is not within its run.

    Examples
    --------
    >>> import femroom
    >>> ax = femroom.plot.field(femroom.solve("room"), time=3600)
    """
    return _drawn(ax, figures.draw_field, with_schematic(_checked(result)), time)


def mesh(result: Result, *, ax: Axes | None = None) -> Axes:
    """Draw the mesh on which a case was solved.

    Parameters
    ----------
    result : Result
        Of a section or a wall.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Raises
    ------
    CaseError
        If the result holds no field.

    Examples
    --------
    >>> import femroom
    >>> ax = femroom.plot.mesh(femroom.solve("wall-corner"))
    """
    return _drawn(ax, figures.draw_mesh, _checked(result))


def snapshots(result: Result, *, axes: Axes | Iterable[Any] | None = None) -> Figure:
    """Draw a section at several times on one colour scale, or a wall's profiles at several times.

    Parameters
    ----------
    result : Result
        Of a transient in a section or a wall.
    axes : matplotlib.axes.Axes or an array of them, optional
        One for each time of a section; one in all for a wall. The default is a new pyplot figure.

    Returns
    -------
    matplotlib.figure.Figure
        The figure that holds the axes.

    Raises
    ------
    CaseError
        If the result holds no snapshots.

    Examples
    --------
    >>> import femroom
    >>> figure = femroom.plot.snapshots(femroom.solve("insulation"))
    """
    builder = _builder(axes)
    figures.draw_snapshots(builder, _checked(result))
    return builder.finish()


def temperatures(result: Result, *, ax: Axes | None = None) -> Axes:
    """Draw sensors, zones and nodes through time, with each target and when it is reached.

    Parameters
    ----------
    result : Result
        Of a transient.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Raises
    ------
    CaseError
        If the result has no series of temperatures.

    Examples
    --------
    >>> import femroom
    >>> ax = femroom.plot.temperatures(femroom.solve("two-rooms"))
    """
    return _drawn(ax, series.draw_temperatures, _checked(result))


def power(result: Result, *, ax: Axes | None = None) -> Axes:
    """Draw heating and heat flows through time; their means where cycles or days are too many to show.

    Parameters
    ----------
    result : Result
        Of a transient.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Raises
    ------
    CaseError
        If the result has no series of powers or flows.

    Examples
    --------
    >>> import femroom
    >>> ax = femroom.plot.power(femroom.solve("heated-floor-warm-up"))
    """
    return _drawn(ax, series.draw_power, _checked(result))


def bisection(result: Result, sensor: str | None = None, *, ax: Axes | None = None) -> Axes:
    """Draw the brackets that closed in on a sensor's time to its target.

    Parameters
    ----------
    result : Result
        Of a transient in which a sensor reaches its target.
    sensor : str, optional
        The sensor's name. The default is the first that has brackets.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Raises
    ------
    CaseError
        If there is no such sensor, or it has no brackets.

    Examples
    --------
    >>> import femroom
    >>> ax = femroom.plot.bisection(femroom.solve("two-rooms"), "living")
    """
    return _drawn(ax, searches.draw_bisection, _checked(result), sensor)


def comfort(result: Result, time: float | None = None, *, ax: Axes | None = None) -> Axes:
    """Draw the operative temperature across each enclosure, beside the field in its walls, with the occupants.

    The air and its speed are those of the enclosure's first occupant; with none, its boundaries' ambient at 0.1 m/s.

    Parameters
    ----------
    result : Result
        Of a section with an enclosure.
    time : float, optional
        Seconds into the transient, as for `field`.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Raises
    ------
    CaseError
        If the result holds no field with an enclosure whose air is known, or `time` is not within its run.

    Examples
    --------
    >>> import femroom
    >>> hollow = femroom.Section(
    ...     regions=[femroom.Region(material="concrete", rectangle=[0, 0, 3, 3])],
    ...     materials={"concrete": femroom.Material(conductivity=1.2)},
    ...     holes=[femroom.Hole(name="room", rectangle=[0.2, 0.2, 2.6, 2.6])],
    ...     boundaries={
    ...         "room": femroom.Boundary(ambient=20, h=3, emissivity=0.9, enclosure="room"),
    ...         "outside": femroom.Boundary(along=[[0, 0], [0, 3]], ambient=0, h=25),
    ...     },
    ... )
    >>> ax = femroom.plot.comfort(femroom.solve(hollow))
    """
    return _drawn(ax, draw_comfort, _checked(result), time)


def radiation(result: Result, time: float | None = None, *, ax: Axes | None = None) -> Axes:
    """Draw the net long-wave radiation along the surfaces of each enclosure, with each boundary's total.

    Parameters
    ----------
    result : Result
        Of a section with an enclosure.
    time : float, optional
        Seconds into the transient, as for `field`.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Raises
    ------
    CaseError
        If the result holds no field with an enclosure, or `time` is not within its run.

    Examples
    --------
    >>> import femroom
    >>> hollow = femroom.Section(
    ...     regions=[femroom.Region(material="concrete", rectangle=[0, 0, 3, 3])],
    ...     materials={"concrete": femroom.Material(conductivity=1.2)},
    ...     holes=[femroom.Hole(name="room", rectangle=[0.2, 0.2, 2.6, 2.6])],
    ...     boundaries={
    ...         "room": femroom.Boundary(ambient=20, h=3, emissivity=0.9, enclosure="room"),
    ...         "outside": femroom.Boundary(along=[[0, 0], [0, 3]], ambient=0, h=25),
    ...     },
    ... )
    >>> ax = femroom.plot.radiation(femroom.solve(hollow))
    """
    return _drawn(ax, draw_radiation, _checked(result), time)


def heat_flow(result: Result, *, ax: Axes | None = None) -> Axes:
    """Draw a section's materials, isotherms and heat-flow lines, which start at equal shares of the flow.

    Parameters
    ----------
    result : Result
        Of a section.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Raises
    ------
    CaseError
        If the result holds no field of a section.

    Examples
    --------
    >>> import femroom
    >>> ax = femroom.plot.heat_flow(femroom.solve("wall-corner"))
    """
    return _drawn(ax, section.draw_heat_flow, _checked(result))


def surface_temperature(result: Result, boundary: str | None = None, *, ax: Axes | None = None) -> Axes:
    """Draw the temperature along a section's boundary, with its coldest point.

    Parameters
    ----------
    result : Result
        Of a section.
    boundary : str, optional
        The boundary's name. The default is the inside of the case's `bridge`.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Raises
    ------
    CaseError
        If the result holds no field of a section, or there is no such boundary.

    Examples
    --------
    >>> import femroom
    >>> ax = femroom.plot.surface_temperature(femroom.solve("wall-corner"), "inside")
    """
    return _drawn(ax, section.draw_surface_temperature, _checked(result), boundary)


def glaser(result: Result, month: int | None = None, *, ax: Axes | None = None) -> Axes:
    """Draw the vapour pressure and the saturation pressure through a wall, with its wet places.

    Parameters
    ----------
    result : Result
        Of a wall with `condensation`.
    month : int, optional
        1 to 12. The default is the month with the most water, or the one nearest to condensing.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Raises
    ------
    CaseError
        If the case has no `condensation`, or no such month.

    Examples
    --------
    >>> import femroom
    >>> ax = femroom.plot.glaser(femroom.solve("inside-insulation"), month=1)
    """
    return _drawn(ax, condensation.draw_glaser, _checked(result), month)


def condensate(result: Result, *, ax: Axes | None = None) -> Axes:
    """Draw the water that a wall holds at the end of each month.

    Parameters
    ----------
    result : Result
        Of a wall with a year of `condensation`.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Raises
    ------
    CaseError
        If the case has no year of `condensation`.

    Examples
    --------
    >>> import femroom
    >>> ax = femroom.plot.condensate(femroom.solve("inside-insulation"))
    """
    return _drawn(ax, condensation.draw_condensate, _checked(result))


def convergence(result: Result, *, ax: Axes | None = None) -> Axes:
    """Draw the error estimate on each mesh, against the tolerance.

    Parameters
    ----------
    result : Result
        Of a case that was solved on a mesh.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Raises
    ------
    CaseError
        If no mesh was refined.

    Examples
    --------
    >>> import femroom
    >>> ax = femroom.plot.convergence(femroom.solve("wall-corner", {"accuracy.tolerance": 1e-5}))
    """
    return _drawn(ax, searches.draw_convergence, _checked(result))


def iterates(result: Result, *, ax: Axes | None = None) -> Axes:
    """Draw the runs by which a design found its answer.

    Parameters
    ----------
    result : Result
        What `design` returned.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Raises
    ------
    CaseError
        If the result is not that of a design.

    Examples
    --------
    >>> import femroom
    >>> found = femroom.design("heated-floor", {"power": (0, 100)}, {"temperature.floor": 24})
    >>> ax = femroom.plot.iterates(found)
    """
    return _drawn(ax, searches.draw_iterates, _checked(result))


def sweep(sweep: Sweep, name: str | None = None, *, ax: Axes | None = None) -> Axes:
    """Draw one result against the inputs: a map for two numeric inputs, and else curves with error bars.

    Parameters
    ----------
    sweep : Sweep
        What `femroom.sweep` returned.
    name : str, optional
        The result's name. The default is the sweep's leading result.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Raises
    ------
    CaseError
        If no row has this result.

    Examples
    --------
    >>> import femroom
    >>> grid = femroom.sweep("heated-floor", {"power": [50, 75, 100]})
    >>> ax = femroom.plot.sweep(grid, "temperature.floor")
    """
    return _drawn(ax, sweeps.draw_sweep, _checked(sweep, Sweep), name)


def animation(result: Result, *, ax: Axes | None = None) -> FuncAnimation:
    """Animate the field through time.

    Parameters
    ----------
    result : Result
        Of a transient in a section or a wall.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new pyplot figure.

    Returns
    -------
    matplotlib.animation.FuncAnimation
        Keep it in a variable while it plays, or call its `save` or `to_jshtml`.

    Raises
    ------
    CaseError
        If the result holds no snapshots.

    Examples
    --------
    >>> import femroom
    >>> animation = femroom.plot.animation(femroom.solve("insulation"))
    """
    builder = _builder(ax)
    frames = animation_of(builder, _checked(result))
    return FuncAnimation(builder.finish(), frames.show, frames.frames, interval=FRAME_MILLISECONDS)


def _checked(subject: Any, kind: type = Result) -> Any:
    if not isinstance(subject, kind):
        source = "femroom.solve" if kind is Result else "femroom.sweep"
        raise CaseError(f"{subject!r:.60} is not a {kind.__name__}. Give what {source} returns.")
    return subject


def _pyplot_figure() -> Figure:
    from matplotlib import pyplot  # only here, since it picks a backend

    return pyplot.figure()


def _builder(axes: Axes | Iterable[Any] | None) -> FigureBuilder:
    given = [] if axes is None else np.array(axes, dtype=object).ravel().tolist()
    return FigureBuilder(_pyplot_figure, given)


def _drawn(ax: Axes | None, draw: Callable[..., None], *arguments: Any) -> Axes:
    builder = _builder(ax)
    draw(builder, *arguments)
    builder.finish()
    return builder.panels[0]
