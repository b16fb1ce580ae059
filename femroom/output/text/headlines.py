"""The answer in words: the few results that a user came for."""

from collections.abc import Sequence
from itertools import islice
from typing import NamedTuple

from femroom.case.schema import BodyCase, Case, Network, Radiator, Section
from femroom.labels import Kind, Label, Phase
from femroom.output.text.numbers import duration, in_everyday_units, plain, unit_of, with_error
from femroom.result import Condensate, Quantity, Result, Row, Sweep, WetPlace

_MOST_HEADLINES = 6
_LEAST_PLACE = 0.01  # of a wall's water; a place with less is not worth a headline
_MOST_SWEEP_COLUMNS = 4
# What a headline calls a result, with {} for its owner. Other kinds go by their names.
_WORDS = {
    Kind.COUPLING: "coupling L2D",
    Kind.PSI: "ψ",
    Kind.U_FRAME: "Uf",
    Kind.U_FACTOR: "U-factor of {}",
    Kind.RING_COUPLING: "coupling L3D",
    Kind.CHI: "χ",
    Kind.F_RSI: "fRsi",
    Kind.MOULD_F_RSI: "fRsi",
    Kind.U_VALUE: "U-value",
    Kind.CONDENSATE_PEAK: "most water held",
    Kind.CONDENSATE_LEFT: "left after a year",
    Kind.PERIODIC_DECREMENT: "decrement factor",
    Kind.PERIODIC_LAG: "time lag",
    Kind.TEMPERATURE_MIN: "coldest point",
    Kind.TEMPERATURE_MAX: "hottest point",
    Kind.ENERGY: "heating energy of {}",
    Kind.PEAK_POWER: "peak heating of {}",
    Kind.POWER: "heating of {}",
    Kind.FLOW: "heat flow through {}",
    Kind.OPERATIVE: "operative temperature at {}",
    Kind.PMV: "PMV at {}",
    Kind.TEMPERATURE: "{}",
    Kind.TIME_TO: "{}",
}
_MOULD = (Kind.MOULD_F_RSI, Kind.MOULD_HUMIDITY, Kind.MOULD_TEMPERATURE)
_DETAILS = (
    Kind.BALANCE,
    Kind.SURFACE_MEAN,
    Kind.SURFACE_MIN,
    Kind.SURFACE_MAX,
    Kind.FLANK_U_VALUE,
    Kind.FLANK_LENGTH,
    Kind.FLANK_AREA,
)


class Headline(NamedTuple):
    topic: str
    answer: str
    remark: str = ""


def title_of(case: Case) -> str:
    return case.title or (case.origin.stem if case.origin else f"A {case.kind}")


def headlines(subject: Result | Sweep) -> list[Headline]:
    if isinstance(subject, Sweep):
        return _sweep_headlines(subject)
    said = _said_by_verdict(subject.condensate)
    lines = [_headline(subject, name) for name in key_names(subject.case, subject) if name not in said]
    if subject.condensate is not None:
        lines.insert(0, _verdict(subject.condensate))
    if (design := subject.design) is not None:
        unit = unit_of(subject[design.target_name]) if design.target_name in subject else ""
        goal = f"for {design.target_name} = {plain(design.target)} {unit}".strip()
        lines.insert(0, Headline(design.name, with_error(Quantity(design.value, design.error, "")), goal))
    return lines


def _verdict(condensate: Condensate) -> Headline:
    diagrams = condensate.diagrams
    last_wet = max((index for index, diagram in enumerate(diagrams) if diagram.places), default=0)
    words = {
        "dry": "the wall stays dry" + " inside" * bool(condensate.wet_surfaces),
        "dries": f"the wall gets wet, and dries out in {diagrams[(last_wet + 1) % len(diagrams)].period}",
        "gathers": "the wall gathers water year on year",
        "wet": "the wall gets wet" if len(diagrams) == 1 else "the wall ends the year wet, but gathers no more",
    }
    surfaces = " and ".join(condensate.wet_surfaces)
    return Headline("condensation", words[condensate.verdict], surfaces and f"the surface gets wet at {surfaces}")


def _said_by_verdict(condensate: Condensate | None) -> list[str]:
    if condensate is None:
        return []
    kinds = [Kind.CONDENSATE_PEAK] * (condensate.verdict == "dry")
    kinds += [Kind.CONDENSATE_LEFT] * (condensate.verdict in ("dry", "dries") or len(condensate.diagrams) == 1)
    return [kind.of().name for kind in kinds]


def place_in_words(place: WetPlace) -> str:
    """Such as "between wool and brick"."""
    first, last = (f"layer {name}" if name.isdigit() else name for name in (place.layers[0], place.layers[-1]))
    if first == last:
        return f"in {first}"
    return f"between {first} and {last}" if place.first == place.last else f"in a zone from {first} to {last}"


def labels_of(run: Result | Row, *kinds: Kind) -> list[Label]:
    """The labels of a run's results of these kinds, in the results' order."""
    return [label for name in run.results if (label := run.labels.get(name)) and label.kind in kinds]


def key_names(case: Case, run: Result | Row) -> list[str]:
    """The names of the results that answer the case, the most telling first."""
    if isinstance(case, Radiator):
        return [label.name for label in labels_of(run, Kind.RADIATOR_POWER)]
    zones = list(case.zones) if isinstance(case, BodyCase) else []
    labels = labels_of(run, Kind.TIME_TO, Kind.U_FRAME, Kind.U_FACTOR)
    # What a frame's flanks leave is its Uf, and no ψ.
    labels += (Kind.U_FRAME.of() not in labels and labels_of(run, Kind.PSI, Kind.CHI)) or [Kind.COUPLING.of()]
    labels += labels_of(run, Kind.MOULD_F_RSI) or [Kind.F_RSI.of()]  # a result of release 0.1 has only the second
    labels += [Kind.CONDENSATE_PEAK.of(), Kind.CONDENSATE_LEFT.of()]
    heated = {label.owner for label in labels_of(run, Kind.POWER, Kind.PEAK_POWER)}
    heating = (Kind.ENERGY, Kind.PEAK_POWER) if case.transient else (Kind.POWER,)
    labels += [kind.of(zone) for zone in zones if zone in heated for kind in heating]
    has_source = bool(labels_of(run, Kind.SOURCE))
    if not (has_source or zones or case.transient):
        labels += labels_of(run, Kind.U_VALUE, Kind.PERIODIC_DECREMENT, Kind.PERIODIC_LAG)
    occupants = case.occupants if isinstance(case, Section) else {}
    labels += [_last(case, run, kind.of(name)) for kind in (Kind.OPERATIVE, Kind.PMV) for name in occupants]
    labels += [_last(case, run, Kind.TEMPERATURE.of(owner)) for owner in [*case.sensors, *zones]]
    labels += [Kind.TEMPERATURE_MAX.of()] * has_source
    if not any(label.name in run.results for label in labels):
        nodes = [_last(case, run, Kind.TEMPERATURE.of(label.owner)) for label in labels_of(run, Kind.TEMPERATURE)]
        values = {label: float(run[label.name]) for label in nodes if label.name in run.results}
        labels = [extreme(values, key=values.__getitem__) for extreme in (max, min) if values]
        labels += labels_of(run, Kind.FLOW)[:3] + [Kind.TEMPERATURE_MIN.of(), Kind.TEMPERATURE_MAX.of()] * (not values)
    names = dict.fromkeys(label.name for label in labels)
    return [name for name in names if name in run.results][:_MOST_HEADLINES] or [*run.results][:1]


def _last(case: Network, run: Result | Row, steady: Label) -> Label:
    """The steady one if the run ends in the steady state, and else the final one."""
    ends_steady = case.transient is None or case.transient.until == "steady"
    return steady if ends_steady and steady.name in run.results else steady.at(Phase.FINAL)


def _shown(run: Result | Row, name: str) -> str:
    return in_everyday_units(run.labels.get(name), run[name]) or with_error(run[name])


def _headline(result: Result, name: str) -> Headline:
    if (label := result.labels.get(name)) is None:
        return Headline(name, _shown(result, name))
    topic = _WORDS[label.kind].format(label.owner) if label.kind in _WORDS else name
    if label.kind is Kind.TIME_TO and label.owner in result.crossings:
        return Headline(topic, _crossing(result, label.owner))
    return Headline(topic, _shown(result, name), _remark(result, label))


def _crossing(result: Result, sensor: str) -> str:
    crossing, time = result.crossings[sensor], result[Kind.TIME_TO.of(sensor).name]
    target, steady = f"{plain(crossing.target)} °C", result.results.get(Kind.TEMPERATURE.of(sensor).name)
    if time.value is not None:
        return f"{target} after {duration(time.value, time.error)}" if time.value else f"{target} from the start"
    if crossing.never:
        settles = "" if steady is None else f": it settles at {_beside(steady, crossing.target)} °C"
        return f"never reaches {target}{settles}"
    return f"{target} is not reached within the run's {_end_of_run(result)}"


def _beside(temperature: Quantity, target: float) -> str:
    """To two decimals, or to more where it would else read as the target."""
    value = float(temperature)
    return f"{value:.2f}" if abs(value - target) >= 0.01 else plain(value)


def _remark(result: Result, label: Label) -> str:
    def shown(kind: Kind, owner: str = "") -> str:
        return _shown(result, name) if (name := kind.of(owner).name) in result else ""

    if label.kind is Kind.RADIATOR_POWER and "regime" in result.details:
        convection, radiation = shown(Kind.POWER, "convection"), shown(Kind.POWER, "radiation")
        return f"{convection} by {result.details['regime']} convection, {radiation} by radiation"
    if label.kind is Kind.U_FACTOR and isinstance(result.case, Section):
        return _beside_therm(float(result[label.name]), result.case.u_factors[label.owner].therm_result)
    if label.kind is Kind.MOULD_F_RSI:
        coldest, humidity = shown(Kind.MOULD_TEMPERATURE), shown(Kind.MOULD_HUMIDITY)
        return f"{_at_resistance([result])}: coldest at {coldest}; mould above {humidity} humidity"
    if label.kind is Kind.F_RSI:
        return f"at the case's own resistances: coldest at {shown(Kind.COLDEST_TEMPERATURE)}. Solve again for mould"
    if label.kind is Kind.CONDENSATE_PEAK and result.condensate is not None:
        worst, when = result.condensate.worst, "after" if len(result.condensate.diagrams) == 1 else "at the end of"
        places = (place_in_words(place) for place in worst.places if place.amount >= _LEAST_PLACE * worst.held)
        return f"{when} {worst.period}, {'; '.join(dict.fromkeys(places))}"
    if label.kind is Kind.TEMPERATURE_MAX and (position := shown(Kind.POSITION_MAX)):
        return f"at x = {position}"
    if label.kind is Kind.ENERGY or label.phase is Phase.FINAL:
        return (end := _end_of_run(result)) and f"{'after' if label.phase is Phase.FINAL else 'over'} {end}"
    return "steady state" if label.kind in (Kind.TEMPERATURE, Kind.POWER) else ""


def _beside_therm(ours: float, theirs: float | str | None) -> str:
    if theirs is None or isinstance(theirs, str):
        return ""
    return f"THERM's saved result: {theirs:.5g}" + (f"; ours is {100 * (ours / theirs - 1):+.1f} %" if theirs else "")


def _at_resistance(runs: Sequence[Result | Row]) -> str:
    """Names the surface resistance that these runs' results for mould hold at."""
    values = [float(run[Kind.MOULD_RESISTANCE.of().name]) for run in runs]
    ends = dict.fromkeys(f"{end(values):.3g}" for end in (min, max))
    return f"at Rsi = {' to '.join(ends)} {Kind.MOULD_RESISTANCE.unit}"


def _end_of_run(result: Result) -> str:
    times = (result.curves or result.series).get("time")
    return duration(float(times[-1])) if times is not None and len(times) else ""


def sweep_columns(sweep: Sweep) -> list[str]:
    """The results that tell most about a sweep: its key results, then others that its inputs move."""
    solved = [row for row in sweep.rows if row.results]
    if not solved:
        return []
    keys = key_names(sweep.case, solved[0])
    main = (label for label in labels_of(solved[0], *Kind) if label.kind not in _DETAILS)
    others = [label.name for label in main if label.phase is not Phase.FINAL]
    moved = (name for name in dict.fromkeys(keys + others) if _is_moved(name, [row.results for row in solved]))
    return list(islice(moved, _MOST_SWEEP_COLUMNS)) or keys[:_MOST_SWEEP_COLUMNS]


def _is_moved(name: str, solved: list[dict[str, Quantity]]) -> bool:
    values = [value for results in solved if name in results and (value := results[name].value) is not None]
    if len(values) < len(solved):
        return bool(values)
    noise = min(results[name].error for results in solved) + 1e-9 * max(map(abs, values))
    return max(values) - min(values) > 2 * noise


def unreached_word(sweep: Sweep) -> str:
    """A run that goes on to the steady state shows that a target is out of reach for good."""
    transient = sweep.case.transient if isinstance(sweep.case, Network) else None
    is_open = transient is not None and transient.until == "steady" and "transient.until" not in sweep.varied
    has_settled = all(labels_of(row, Kind.TIME_TO_STEADY) for row in sweep.rows if row.results)
    return "never" if is_open and has_settled else "not reached"


def _sweep_headlines(sweep: Sweep) -> list[Headline]:
    lines = []
    for name in sweep_columns(sweep):
        found = [row for row in sweep.rows if name in row.results]
        reached = sorted((row for row in found if row[name].value is not None), key=lambda row: float(row[name]))
        ends = [_shown(row, name) for row in reached[:1] + reached[-1:]]
        missed = len(found) - len(reached)
        remark = f"not reached in {missed} of {len(found)} runs" if missed and reached else ""
        if (label := found[0].labels.get(name)) and label.kind in _MOULD:
            remark = _at_resistance(found)
        span = f"from {ends[0]} to {ends[1]}" if len(set(ends)) > 1 else next(iter(ends), "not reached")
        lines.append(Headline(name, span, remark))
    if failed := sum(row.failure is not None for row in sweep.rows):
        lines.append(Headline("failed", f"{failed} of {len(sweep.rows)} runs"))
    return lines
