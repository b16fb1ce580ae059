"""The answer in words: the few results that a user came for."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

from femroom.case.resolved import Check
from femroom.case.schema import Case, Network, Section
from femroom.labels import Kind, Label, Phase
from femroom.output.text.dimensions import dimensions_beside
from femroom.output.text.kinds import wording_of
from femroom.output.text.numbers import duration, plain, unit_of
from femroom.output.text.readout import readout_of, row_readout, shown_result
from femroom.output.text.verdicts import checked_names, tally, verdict_rows
from femroom.result import Condensate, Design, Result, Run, Sweep, WetPlace, labels_of

_LEAST_PLACE = 0.01  # of a wall's water; a place with less is not worth a headline
_MOST_SWEEP_COLUMNS = 4  # about as many as fit on a terminal
_ROUND_OFF = 1e-9  # of a value: what arithmetic alone may move it by
# Where a headline's answer or its remark says the rest of the plain label. {} is the result's owner.
_SHORT_TOPICS = {
    Kind.F_RSI: "fRsi",
    Kind.CONDENSATE_LEFT: "left after a year",
    Kind.ENERGY: "heating energy of {}",
    Kind.TEMPERATURE: "{}",
    Kind.TIME_TO: "{}",
}
_MOULD = (Kind.MOULD_F_RSI, Kind.MOULD_HUMIDITY, Kind.MOULD_TEMPERATURE)
# Too detailed to get a column in a sweep's table.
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
    if case.title:
        return case.title
    return case.origin.stem if case.origin else f"A {case.kind}"


def headlines(subject: Result | Sweep) -> list[Headline]:
    """The answers, and then the verdict of each check."""
    return answer_headlines(subject) + _check_headlines(subject)


def _check_headlines(subject: Result | Sweep) -> list[Headline]:
    if isinstance(subject, Sweep):
        return [Headline(f"check of {name}", tally(subject, name)) for name in checked_names(subject)]
    return [
        Headline(f"check of {row.name}", row.verdict, _grounds(subject, row.name, row.value, row.limit))
        for row in verdict_rows(subject)
    ]


def _grounds(result: Result, name: str, value: str, limit: str) -> str:
    label = result.labels.get(name)
    condition = dimensions_beside(result, label)
    if label is not None and label.is_of_steady_state and is_transient(result.case):
        condition = condition or "steady state"
    return ", ".join(filter(None, [value, condition])) + f"; must be {limit}"


def is_transient(case: Case) -> bool:
    return isinstance(case, Network) and case.transient is not None


def answer_headlines(subject: Result | Sweep) -> list[Headline]:
    """Without the checks, for a page that has a table of those."""
    if isinstance(subject, Sweep):
        return _sweep_headlines(subject)
    lines = []
    said = []
    if subject.design is not None:
        lines.append(_design_headline(subject, subject.design))
    if subject.condensate is not None:
        lines.append(_verdict(subject.condensate))
        said = _said_by_verdict(subject.condensate)
    return lines + [_headline(subject, name) for name in key_names(subject.case, subject) if name not in said]


def key_names(case: Case, run: Run) -> list[str]:
    """The names of the results that answer the case, the most telling first."""
    return wording_of(case).key_names(case, run)


def _design_headline(result: Result, design: Design) -> Headline:
    unit = unit_of(result[design.target_name]) if design.target_name in result else ""
    goal = f"for {design.target_name} = {plain(design.target)} {unit}".strip()
    if dimensions := dimensions_beside(result, result.labels.get(design.target_name)):
        goal = f"{goal}, {dimensions}"
    return Headline(design.name, readout_of(result).found_input(design), goal)


def _verdict(condensate: Condensate) -> Headline:
    diagrams = condensate.diagrams
    last_wet = max((index for index, diagram in enumerate(diagrams) if diagram.places), default=0)
    first_dry = diagrams[(last_wet + 1) % len(diagrams)]
    surfaces = " and ".join(condensate.wet_surfaces)
    words = {
        "dry": "the wall stays dry inside" if surfaces else "the wall stays dry",
        "dries": f"the wall gets wet, and dries out in {first_dry.period}",
        "gathers": "the wall gathers water year on year",
        "wet": "the wall gets wet" if len(diagrams) == 1 else "the wall ends the year wet, but gathers no more",
    }
    remark = f"the surface gets wet at {surfaces}" if surfaces else ""
    return Headline("condensation", words[condensate.verdict], remark)


def _said_by_verdict(condensate: Condensate) -> list[str]:
    """The names of the results that would only repeat it."""
    kinds = []
    if condensate.verdict == "dry":
        kinds.append(Kind.CONDENSATE_PEAK)
    if condensate.verdict in ("dry", "dries") or len(condensate.diagrams) == 1:
        kinds.append(Kind.CONDENSATE_LEFT)
    return [kind.of().name for kind in kinds]


def place_in_words(place: WetPlace) -> str:
    """Such as "between wool and brick"."""
    first = _layer_in_words(place.layers[0])
    last = _layer_in_words(place.layers[-1])
    if first == last:
        return f"in {first}"
    return f"between {first} and {last}" if place.first == place.last else f"in a zone from {first} to {last}"


def _layer_in_words(label: str) -> str:
    return f"layer {label}" if label.isdigit() else label


def _headline(result: Result, name: str) -> Headline:
    if (label := result.labels.get(name)) is None:
        return Headline(name, shown_result(result, name))
    topic = label.kind.of(label.owner).words  # of a final value too, whose remark says when
    if label.kind in _SHORT_TOPICS:
        topic = _SHORT_TOPICS[label.kind].format(label.owner)
    if label.kind is Kind.TIME_TO and label.owner in result.crossings:
        return Headline(topic, _crossing(result, label.owner))
    return Headline(topic, shown_result(result, name), _remark(result, label))


def _crossing(result: Result, sensor: str) -> str:
    crossing = result.crossings[sensor]
    name = Kind.TIME_TO.of(sensor).name
    time = result[name]
    target = f"{plain(crossing.target)} °C"
    if time.value == 0:
        return f"{target} from the start"
    if time.value is not None:
        return f"{target} after {shown_result(result, name)}"
    if not crossing.never:
        return f"{target} is not reached within the run's {_end_of_run(result)}"
    steady = Kind.TEMPERATURE.of(sensor).name
    if steady not in result:
        return f"never reaches {target}"
    # As for a check, it gets the digits that tell it from the target.
    on_target = Check(key="", at_least=crossing.target, at_most=crossing.target)
    readout = replace(readout_of(result), checks={steady: on_target})
    return f"never reaches {target}: it settles at {readout.shown(steady)}"


def _remark(result: Result, label: Label) -> str:
    """What a reader must know beside this result."""

    def shown(kind: Kind, owner: str = "") -> str:
        name = kind.of(owner).name
        return shown_result(result, name) if name in result else ""

    if label.kind is Kind.RADIATOR_POWER and "regime" in result.details:
        convection = f"{shown(Kind.POWER, 'convection')} by {result.details['regime']} convection"
        return f"{convection}, {shown(Kind.POWER, 'radiation')} by radiation"
    if dimensions := dimensions_beside(result, label):
        return dimensions
    if label.kind is Kind.BOUNDARY_MOULD_F_RSI:
        return f"coldest at {shown(Kind.BOUNDARY_MOULD_TEMPERATURE, label.owner)}"
    if label.kind is Kind.U_FACTOR:
        return _beside_therm(result, label)
    if label.kind is Kind.MOULD_F_RSI:
        coldest = shown(Kind.MOULD_TEMPERATURE)
        return f"{_at_resistance([result])}: coldest at {coldest}; mould above {shown(Kind.MOULD_HUMIDITY)} humidity"
    if label.kind is Kind.F_RSI:
        return f"at the case's own resistances: coldest at {shown(Kind.COLDEST_TEMPERATURE)}. Solve again for mould"
    if label.kind is Kind.CONDENSATE_PEAK and result.condensate is not None:
        return _wettest(result.condensate)
    if label.kind is Kind.TEMPERATURE_MAX and shown(Kind.POSITION_MAX):
        return f"at x = {shown(Kind.POSITION_MAX)}"
    if label.kind is Kind.ENERGY or label.phase is Phase.FINAL:
        end = _end_of_run(result)
        preposition = "after" if label.phase is Phase.FINAL else "over"
        return f"{preposition} {end}" if end else ""
    may_mislead = label.is_of_steady_state and is_transient(result.case)
    return "steady state" if may_mislead or label.kind in (Kind.TEMPERATURE, Kind.POWER) else ""


def _wettest(condensate: Condensate) -> str:
    """When a wall holds the most water, and where."""
    worst = condensate.worst
    when = "after" if len(condensate.diagrams) == 1 else "at the end of"
    places = [place_in_words(place) for place in worst.places if place.amount >= _LEAST_PLACE * worst.held]
    return f"{when} {worst.period}, {'; '.join(dict.fromkeys(places))}"


def _beside_therm(result: Result, u_factor: Label) -> str:
    """Compares a U-factor with the one that its THERM file holds, if that holds one."""
    assert isinstance(result.case, Section)  # no other kind has U-factors
    theirs = result.case.u_factors[u_factor.owner].therm_result
    if theirs is None or isinstance(theirs, str):
        return ""
    saved = f"THERM's saved result: {theirs:.5g}"
    if theirs == 0:
        return saved
    excess = float(result[u_factor.name]) / theirs - 1
    return f"{saved}; ours is {100 * excess:+.1f} %"


def _at_resistance(runs: Sequence[Run]) -> str:
    """Names the surface resistance that these runs' results for mould hold at."""
    values = [float(run[Kind.MOULD_RESISTANCE.of().name]) for run in runs]
    ends = dict.fromkeys(f"{end(values):.3g}" for end in (min, max))
    return f"at Rsi = {' to '.join(ends)} {Kind.MOULD_RESISTANCE.unit}"


def _end_of_run(result: Result) -> str:
    times = (result.curves or result.series).get("time")
    return duration(float(times[-1])) if times is not None and len(times) else ""


def sweep_columns(sweep: Sweep) -> list[str]:
    """The results that tell most about a sweep: those with a check, its key results, then others that it moves."""
    solved = [row for row in sweep.rows if row.results]
    if not solved:
        return []
    keys = list(dict.fromkeys(checked_names(sweep) + key_names(sweep.case, solved[0])))
    others = [
        label.name
        for label in labels_of(solved[0], *Kind)
        if label.kind not in _DETAILS and label.phase is not Phase.FINAL
    ]
    moved = (name for name in dict.fromkeys(keys + others) if _is_moved(name, solved))
    return list(islice(moved, _MOST_SWEEP_COLUMNS)) or keys[:_MOST_SWEEP_COLUMNS]


def _is_moved(name: str, rows: Sequence[Run]) -> bool:
    """Whether a result differs between rows by more than its errors, or has a value in only some of them."""
    found = [row[name] for row in rows if name in row.results]
    values = [quantity.value for quantity in found if quantity.value is not None]
    if len(values) < len(rows):
        return bool(values)
    noise = min(quantity.error for quantity in found) + _ROUND_OFF * max(map(abs, values))
    return max(values) - min(values) > 2 * noise


def unreached_word(sweep: Sweep) -> str:
    """A run that goes on to the steady state shows that a target is out of reach for good."""
    transient = sweep.case.transient if isinstance(sweep.case, Network) else None
    is_open = transient is not None and transient.until == "steady" and "transient.until" not in sweep.varied
    has_settled = all(labels_of(row, Kind.TIME_TO_STEADY) for row in sweep.rows if row.results)
    return "never" if is_open and has_settled else "not reached"


def _sweep_headlines(sweep: Sweep) -> list[Headline]:
    lines = [_range_headline(sweep, name) for name in sweep_columns(sweep)]
    if failed := sum(row.failure is not None for row in sweep.rows):
        lines.append(Headline("failed", f"{failed} of {len(sweep.rows)} runs"))
    return lines


def _range_headline(sweep: Sweep, name: str) -> Headline:
    """The lowest and the highest value of one result."""
    found = [row for row in sweep.rows if name in row.results]
    reached = [row for row in found if row[name].value is not None]
    if not reached:
        return Headline(name, "not reached")
    reached.sort(key=lambda row: float(row[name]))
    lowest = row_readout(sweep, reached[0]).shown(name)
    highest = row_readout(sweep, reached[-1]).shown(name)
    span = lowest if lowest == highest else f"from {lowest} to {highest}"
    label = found[0].labels.get(name)
    if label is not None and label.kind in _MOULD:
        return Headline(name, span, _at_resistance(found))
    if dimensions := dimensions_beside(sweep, label):
        return Headline(name, span, dimensions)
    if label is not None and label.is_of_steady_state and is_transient(sweep.case):
        return Headline(name, span, "steady state")
    missed = len(found) - len(reached)
    return Headline(name, span, f"not reached in {missed} of {len(found)} runs" if missed else "")
