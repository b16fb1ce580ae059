"""Why a solver stops. The layer above knows the case's keys, and puts it in the user's words."""

from enum import Enum, auto


class Cause(Enum):
    SINGULAR = auto()
    NO_CONVERGENCE = auto()
    NO_STEADY_STATE = auto()
    NO_END = auto()
    NOT_PERIODIC = auto()
    NO_COMMON_PERIOD = auto()
    PERIODIC_NOT_LINEAR = auto()
    NO_PERIODIC_STATE = auto()
    TIMES_PAST_INPUT = auto()
    STEP_TOO_SHORT = auto()
    TOO_MANY_STEPS = auto()
    STEP_UNSTABLE = auto()
    BLOW_UP = auto()
    ENDLESS_CHATTER = auto()
    CHATTER = auto()
    UNCONTROLLABLE = auto()


class Fault(Exception):
    def __init__(self, cause: Cause, **facts: object) -> None:
        super().__init__(cause, facts)
        self.cause = cause
        self.facts = facts
