"""A run's results as text, each with the digits that its kind, the tolerance and its check call for."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

from femroom.case import schema
from femroom.case.data import with_values
from femroom.case.resolve import requirements_of
from femroom.case.resolved import Check
from femroom.labels import Kind, Measure
from femroom.output.text.numbers import Digits, Rounded, Scale, everyday_scale, own_scale, rounded, with_error
from femroom.result import Design, Quantity, Result, Row, Run, Sweep

_USEFUL_DIGITS = 4  # one more than the usual tolerance vouches for
_USUAL_TOLERANCE: float = schema.Accuracy.model_fields["tolerance"].default
_CONVERGENCE_DIGITS = 2  # more, where meshes or steps are compared
_MOST_FINER = 15  # digits; a double has no more
_NUMERICAL_KEYS = ("mesh.size", "mesh.cells", "mesh.order", "transient.step", "transient.scheme")
_TEMPERATURE_DECIMALS = 2
# Results whose size says nothing of their precision: differences, ratios of 0 to 1, and coordinates in metres.
_DECIMALS = {
    Kind.PMV: 2,
    **dict.fromkeys([Kind.PSI, Kind.PAIR_PSI], 3),
    **dict.fromkeys([Kind.CHI, Kind.PAIR_CHI], 4),  # that of one anchor is a few thousandths
    **dict.fromkeys([Kind.F_RSI, Kind.MOULD_F_RSI, Kind.BOUNDARY_MOULD_F_RSI, Kind.WEIGHT], 3),
    **dict.fromkeys([Kind.SHARE, Kind.RADIATION_SHARE, Kind.HUMIDITY, Kind.MOULD_HUMIDITY, Kind.PPD], 3),
    **dict.fromkeys([Kind.COLDEST_POSITION, Kind.MOULD_X, Kind.MOULD_Y], 3),
    **dict.fromkeys([Kind.POSITION_MAX, Kind.CONDENSATE_POSITION], 4),  # a pane or a foil is only millimetres thick
}


@dataclass(frozen=True)
class Readout:
    """The results of one run, as they are printed."""

    run: Run
    checks: Mapping[str, Check]
    more_digits: int
    """Than usual, for a tight tolerance."""

    def shown(self, name: str) -> str:
        """With its error, in everyday units."""
        return "not reached" if self.run[name].value is None else self.in_everyday_units(name).text

    def in_own_unit(self, name: str) -> Rounded:
        return self._rounded(name, own_scale(self.run[name]))

    def in_everyday_units(self, name: str) -> Rounded:
        return self._rounded(name, self.everyday_scale(name))

    def everyday_scale(self, name: str) -> Scale:
        return everyday_scale(self.run.labels.get(name), self.run[name])

    def converging(self, quantity: Quantity) -> str:
        """With the digits in which one mesh differs from the next."""
        return with_error(quantity, _USEFUL_DIGITS + _CONVERGENCE_DIGITS + self.more_digits)

    def found_input(self, design: Design) -> str:
        return with_error(Quantity(design.value, design.error, ""), _USEFUL_DIGITS + self.more_digits)

    def _rounded(self, name: str, scale: Scale) -> Rounded:
        """A result that is near the limit of its check gets the digits from which a reader reaches the same verdict."""
        value = float(self.run[name])
        error = self.run[name].error
        digits = self._digits(name)
        if (check := self.checks.get(name)) is not None:
            verdict = check.verdict(value - error, value + error)
            for finer in range(_MOST_FINER):
                shown = rounded(value, error, scale, replace(digits, finer=finer))
                if check.verdict(shown.lowest, shown.highest) == verdict:
                    return shown
        return rounded(value, error, scale, digits)

    def _digits(self, name: str) -> Digits:
        label = self.run.labels.get(name)
        decimals = None
        if label is not None:
            is_temperature = label.kind.measure is Measure.TEMPERATURE
            decimals = _TEMPERATURE_DECIMALS if is_temperature else _DECIMALS.get(label.kind)
        return Digits(_USEFUL_DIGITS + self.more_digits, None if decimals is None else decimals + self.more_digits)


def readout_of(result: Result) -> Readout:
    case = result.resolved
    return Readout(result, case.checks, _more_digits(case.accuracy.tolerance))


def shown_result(result: Result, name: str) -> str:
    """With its error and its unit, as in a headline: "0.812 ± 0.001", "4 h 55 min 37 s ± 9 s" or "12.35 kWh"."""
    return readout_of(result).shown(name)


def row_readout(sweep: Sweep, row: Row) -> Readout:
    """For a row that is solved. It has the limits and the tolerance of its own point."""
    case = sweep.case
    numbers = [case.accuracy.tolerance, *(limit for check in case.checks.values() for _, limit in check)]
    has_formula = any(isinstance(number, str) for number in numbers)
    is_varied = any(name.startswith(("checks", "accuracy")) for name in row.set)
    if has_formula or is_varied or sweep.resolved is None:
        case = with_values(case, dict(sorted(row.set.items())))
    tolerance, checks = requirements_of(case)
    more_digits = _more_digits(tolerance)
    if any(name in _NUMERICAL_KEYS for name in row.set):
        more_digits = max(more_digits, _CONVERGENCE_DIGITS)
    return Readout(row, checks, more_digits)


def _more_digits(tolerance: float) -> int:
    """One for each factor of ten by which the tolerance is tighter than usual."""
    return max(round(math.log10(_USUAL_TOLERANCE / tolerance)), 0)
