"""Holds a run's results to the case's checks."""

from femroom.result import CheckVerdict, Result


def verdicts(result: Result) -> dict[str, CheckVerdict]:
    found: dict[str, CheckVerdict] = {}
    for name, check in result.resolved.checks.items():
        quantity = result.results.get(name)
        if quantity is not None and quantity.value is not None:
            found[name] = check.verdict(quantity.value - quantity.error, quantity.value + quantity.error)
    return found
