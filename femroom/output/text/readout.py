"""A run's results as text, each with the digits that its kind, the tolerance and its check call for."""

from femroom.output.text.numbers import in_everyday_units, with_error
from femroom.result import Result


def shown_result(result: Result, name: str) -> str:
    """With its error and its unit, as in a headline: "0.812 ± 0.001", "4 h 56 min" or "12.35 kWh"."""
    return in_everyday_units(result.labels.get(name), result[name]) or with_error(result[name])
