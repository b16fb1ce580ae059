"""Sums that add up as they are printed: each is worked in decimals, from the rounded figures that the reader sees."""

from collections.abc import Callable
from decimal import ROUND_HALF_UP, Context, Decimal
from typing import TypeVar

T = TypeVar("T")

_FEWEST_DECIMALS = 3  # of the terms, as is customary
_MOST_EXTRA_DECIMALS = 7  # a result that these do not give is not this calculation's
_WIDE = Context(prec=400, rounding=ROUND_HALF_UP)  # holds any double with its decimals


def to_decimals(value: float | Decimal, decimals: int) -> Decimal:
    """Rounded as by hand, and with no negative zero."""
    rounded = Decimal(str(value)).quantize(Decimal(1).scaleb(-decimals), context=_WIDE)
    return rounded if rounded else rounded.copy_abs()


def figure(value: Decimal) -> str:
    return f"{value:f}"


def worked_to(shown: str, work: Callable[[int], tuple[T, Decimal]]) -> T | None:
    """A calculation with the fewest decimals that lead to a result as it is `shown`, such as "0.204 ± 0.001 W/K".

    `work(decimals)` gives the calculation and its outcome. None if no number of decimals will do.
    """
    wanted = Decimal(shown.split(maxsplit=1)[0].replace("−", "-"))
    places = -int(wanted.as_tuple().exponent)
    fewest = max(places, _FEWEST_DECIMALS)
    if not wanted:  # an exact zero is shown without its decimals
        places = fewest
    for decimals in range(fewest, fewest + _MOST_EXTRA_DECIMALS):
        calculation, outcome = work(decimals)
        if to_decimals(outcome, places) == wanted:
            return calculation
    return None
