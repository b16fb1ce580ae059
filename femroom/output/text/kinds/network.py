"""The words that all kinds of case with sensors and a time share: their key results, and their tables."""

from collections.abc import Collection

from femroom.case import resolved, schema
from femroom.labels import Kind, Label, Phase
from femroom.output.text.numbers import duration
from femroom.output.text.phrases import joined, shown, shown_length, shown_point, shown_shape
from femroom.output.text.screen import Listing
from femroom.output.text.tables import by_name, capped
from femroom.result import Run, labels_of

_MOST_KEY_RESULTS = 6  # as many as are taken in at a glance
_MOST_FLOWS = 3  # of those, in a case that asks for nothing in particular


def key_names(
    case: schema.Network, run: Run, zones: Collection[str] = (), occupants: Collection[str] = ()
) -> list[str]:
    """The names of the results that answer the case, the most telling first."""
    has_source = bool(labels_of(run, Kind.SOURCE))
    labels = labels_of(run, Kind.TIME_TO, Kind.U_FRAME, Kind.U_FACTOR)
    labels += _bridge_labels(run)
    labels += [Kind.CONDENSATE_PEAK.of(), Kind.CONDENSATE_LEFT.of()]
    labels += _heating_labels(case, run, zones)
    if not (has_source or zones or case.transient):
        labels += labels_of(run, Kind.U_VALUE, Kind.PERIODIC_DECREMENT, Kind.PERIODIC_LAG)
    for kind in (Kind.OPERATIVE, Kind.PMV):
        labels += [_at_the_end(case, run, kind.of(name)) for name in occupants]
    labels += [_at_the_end(case, run, Kind.TEMPERATURE.of(name)) for name in [*case.sensors, *zones]]
    if has_source:
        labels.append(Kind.TEMPERATURE_MAX.of())
    labels.sort(key=lambda label: label.phase is Phase.STEADY)  # a transient's own results come first
    names = _names_found(run, labels) or _names_found(run, _overview_labels(case, run))
    names = names[:_MOST_KEY_RESULTS] + _names_found(run, _bridge_labels(run))  # none of those may hide another
    return list(dict.fromkeys(names)) or list(run.results)[:1]


def _names_found(run: Run, labels: list[Label]) -> list[str]:
    """The names of those that the run has, each once."""
    return list(dict.fromkeys(label.name for label in labels if label.name in run.results))


def _bridge_labels(run: Run) -> list[Label]:
    """A thermal bridge's loss between each two environments, its lowest fRsi, and that of each inside boundary."""
    losses = labels_of(run, Kind.PSI, Kind.CHI, Kind.PAIR_PSI, Kind.PAIR_CHI)
    is_frame = bool(labels_of(run, Kind.U_FRAME))  # what a frame's flanks leave is its Uf, and no ψ
    if is_frame or not losses:
        losses = labels_of(run, Kind.COUPLING, Kind.RING_COUPLING, Kind.PAIR_COUPLING, Kind.PAIR_RING_COUPLING)
    factors = labels_of(run, Kind.MOULD_F_RSI) or [Kind.F_RSI.of()]  # a result of release 0.1 has only the second
    by_boundary = labels_of(run, Kind.BOUNDARY_MOULD_F_RSI)
    return losses + factors + (by_boundary if len(by_boundary) > 1 else [])


def _heating_labels(case: schema.Network, run: Run, zones: Collection[str]) -> list[Label]:
    heated = {label.owner for label in labels_of(run, Kind.POWER, Kind.PEAK_POWER)}
    kinds = (Kind.ENERGY, Kind.PEAK_POWER) if case.transient else (Kind.POWER,)
    return [kind.of(zone) for zone in zones if zone in heated for kind in kinds]


def _overview_labels(case: schema.Network, run: Run) -> list[Label]:
    """For a case that asks for nothing in particular: its extreme temperatures, and its first flows."""
    flows = labels_of(run, Kind.FLOW)[:_MOST_FLOWS]
    nodes = [_at_the_end(case, run, Kind.TEMPERATURE.of(label.owner)) for label in labels_of(run, Kind.TEMPERATURE)]
    temperatures = {label: float(run[label.name]) for label in nodes if label.name in run.results}
    if not temperatures:
        return [*flows, Kind.TEMPERATURE_MIN.of(), Kind.TEMPERATURE_MAX.of()]
    hottest = max(temperatures, key=temperatures.__getitem__)
    coldest = min(temperatures, key=temperatures.__getitem__)
    return [hottest, coldest, *flows]


def _at_the_end(case: schema.Network, run: Run, steady: Label) -> Label:
    """The steady label if the run ends in the steady state, and else the final one."""
    ends_steady = case.transient is None or case.transient.until == "steady"
    return steady if ends_steady and steady.name in run.results else steady.at(Phase.FINAL)


def sensors(case: resolved.Network) -> Listing:
    rows = {name: [_place(case, sensor), shown(sensor.target, "°C")] for name, sensor in case.sensors.items()}
    return by_name(["sensor", "reads", "target"], rows)


def _place(case: resolved.Network, sensor: resolved.Sensor) -> str:
    if sensor.point is not None:
        return f"point {shown_point(case, *sensor.point)}"
    if shape := shown_shape(case, sensor):
        return f"mean over a {shape}"
    return joined(
        ("x =", shown_length(case, sensor.position) or None, ""),
        ("mean over", sensor.region, ""),
        ("node", sensor.node, ""),
        ("zone", sensor.zone, ""),
    )


def timing(case: resolved.Network) -> Listing:
    transient = case.transient
    if transient is None:
        return Listing([], [])
    start = f"the {transient.starts_from} state" if transient.starts_from else shown(transient.initial, "°C")
    row = [transient.scheme, shown(transient.step, "s"), start, _end(case, transient)]
    return capped(["time scheme", "step", "from", "until"], [row], 1)


def _end(case: resolved.Network, transient: resolved.Transient) -> str:
    if transient.until is not None:
        return duration(transient.until)
    file_ends = [schedule.end for schedule in case.schedules if schedule.end is not None]
    if file_ends:
        return f"{duration(min(file_ends))}, where a file ends"
    return "one period" if transient.starts_from == "periodic" else "the steady state"


def files(case: resolved.Network) -> Listing:
    """How each log and weather file was read, one phrase a row."""
    rows = []
    for key, account in case.accounts.items():
        for index, phrase in enumerate(account):
            rows.append([key if index == 0 else "", phrase])
    return capped(["driver", "how its file was read"], rows, len(rows))
