"""What stops a solve, in the user's words."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from femroom.case import schema
from femroom.case.checks.nonlinear import nonlinear_keys
from femroom.case.resolve import evaluate
from femroom.case.resolved import BodyCase
from femroom.errors import CaseError, SolveError
from femroom.solvers.faults import Cause, Fault

OUT_OF_RANGE = "the numbers ran out of range. Look for a value that is many orders of magnitude off."
_NO_ANSWER = (Cause.SINGULAR, Cause.NO_CONVERGENCE, Cause.BLOW_UP)
# The key and the message of each cause, to be filled with the fault's facts.
_WORDS = {
    Cause.SINGULAR: (
        "",
        "the equations are singular. Look for a part that is joined to the rest only through conductances of zero, "
        "or for values that are many orders of magnitude off.",
    ),
    Cause.NO_CONVERGENCE: (
        "boundaries",
        "the non-linear heat balance does not converge. Check that the ambient is above absolute zero, "
        "and can bring in all the heat that is taken out.",
    ),
    Cause.NO_STEADY_STATE: (
        "{signal.place}",
        "it keeps changing in time, so there is no steady state. Add [transient].",
    ),
    Cause.NO_END: (
        "transient.until",
        "{signal.place} keeps changing, so the run would never be steady. Give `until` in seconds.",
    ),
    Cause.NOT_PERIODIC: (
        "transient.initial",
        '"periodic" needs drivers that repeat, and {signal.place} {signal.why_aperiodic}.',
    ),
    Cause.NO_COMMON_PERIOD: (
        "transient.initial",
        '"periodic" needs drivers that repeat together, and these do not: {periods}. '
        "Make the longest period a multiple of the others, with a table's `period` or mod(t, …) in a formula.",
    ),
    Cause.PERIODIC_NOT_LINEAR: (
        "transient.initial",
        '"periodic" needs a linear case. In the way: {terms}. Or start from a temperature, and run some periods more.',
    ),
    Cause.NO_PERIODIC_STATE: (
        "transient.initial",
        "the search for the periodic state does not converge. Start from a temperature, and run some periods more.",
    ),
    Cause.TIMES_PAST_INPUT: ("transient.times", "a driver's file ends at {end:g} s, before the last of these."),
    Cause.STEP_TOO_SHORT: (
        "transient.step",
        "{step:g} s makes about {count:.3g} steps, more than the limit of {most:,.0f}. "
        "Take a longer step, or raise limits.steps.",
    ),
    Cause.TOO_MANY_STEPS: ("transient", "the run takes over {most:,.0f} steps. Shorten it, or raise limits.steps."),
    Cause.STEP_UNSTABLE: (
        "transient.step",
        "{step:g} s is above forward Euler's stability limit, {limit:.6g} s. "
        "Take a shorter step, a coarser mesh, or another scheme.",
    ),
    Cause.BLOW_UP: ("transient.step", "the run blew up at {time:g} s. Take a shorter step."),
    Cause.ENDLESS_CHATTER: (
        "zones.{zone}.thermostat",
        "it chatters without end at {time:.6g} s, since switching moves the air across the whole band at once. "
        "Give the zone a capacity, widen the band, or use band = 0.",
    ),
    Cause.CHATTER: (
        "zones.{zone}.thermostat",
        "it chatters, switching every {interval:.2g} s: over {most:,.0f} times in the run. "
        "Widen the band, give the zone more capacity, use band = 0, or raise limits.steps.",
    ),
    Cause.UNCONTROLLABLE: (
        "zones.{zone}.thermostat.heats",
        "its heat does not reach this zone, or another thermostat holds the same air. Check the boundaries' ambients.",
    ),
}


@contextmanager
def faults_explained(case: schema.Case | None = None) -> Iterator[None]:
    """Turns the solvers' faults into errors that name a key of the `case`. Overflow is left to show in the results."""
    try:
        with np.errstate(all="ignore"):
            yield
    except Fault as fault:
        key, message = (text.format(**_facts(fault, case)) for text in _WORDS[fault.cause])
        raise (SolveError if fault.cause in _NO_ANSWER else CaseError)(message, key=key or None) from None
    except (np.linalg.LinAlgError, OverflowError):
        raise SolveError(OUT_OF_RANGE) from None
    except MemoryError:
        raise SolveError("the memory ran out. Use a coarser mesh, or a wider accuracy.tolerance.", key="mesh") from None


def _facts(fault: Fault, case: schema.Case | None) -> dict[str, object]:
    """The fault's own, with those that only the case can tell, and its lists in words."""
    facts = dict(fault.facts)
    if isinstance(periods := facts.get("periods"), dict):
        facts["periods"] = ", ".join(f"{place} every {period:.9g} s" for place, period in periods.items())
    if fault.cause is Cause.PERIODIC_NOT_LINEAR:
        body = case and evaluate(case, read_files=False)
        assert isinstance(body, BodyCase)
        facts["terms"] = nonlinear_keys(body)
    return facts
