"""The errors that femroom raises on purpose. Each names the place, the cause and the fix."""

from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from pathlib import Path

MOST_PLACES_REPORTED = 5
"""Of one kind of flaw in a drawing. More would bury the other warnings."""
_MOST_NAMES_LISTED = 20


class FemroomError(Exception):
    """Base of every error that femroom raises on purpose. Its text is "file: key: cause and fix".

    Attributes
    ----------
    key : str or None
        The dotted path of the key at fault, as `--set` takes it, such as "boundaries.window.h".
    """

    def __init__(self, *args: object, key: str | None = None) -> None:
        super().__init__(*(args if key is None else [f"{key}: {args[0]}"]))
        self.key = key


class CaseError(FemroomError, ValueError):
    """Bad input. The command line exits with 2."""


class SolveError(FemroomError, RuntimeError):
    """Valid input that has no answer: no such design, or no convergence. The command line exits with 3."""


@contextmanager
def error_context(place: Path | str | None = None, *, key: str | None = None) -> Iterator[None]:
    """Put `place`, or else `key`, before each line of a FemroomError's message, unless it begins so already.

    A path goes by its file name. The error keeps its class, and its own key if it has one.
    """
    try:
        yield
    except FemroomError as error:
        error.key = error.key or key
        name = place.name if isinstance(place, Path) else place or key
        if name and not str(error).startswith(f"{name}: "):
            error.args = ("\n".join(f"{name}: {line}" for line in str(error).split("\n")),)
        raise


def check_distinct(names: Iterable[str], key: str) -> None:
    for name, count in Counter(names).items():
        if count > 1:
            raise CaseError(f'the name "{name}" is used twice. Rename one.', key=key)


def suggest(name: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown name: the nearest known one, then the list."""
    names = list(known)
    if not names:
        return "There are none."
    by_folded = {candidate.casefold(): candidate for candidate in names[:2000]}
    close = get_close_matches(name.casefold(), by_folded, n=1)
    guess = f'Did you mean "{by_folded[close[0]]}"? ' if close else ""
    more = ", ..." if len(names) > _MOST_NAMES_LISTED else ""
    return f"{guess}Known: {', '.join(names[:_MOST_NAMES_LISTED])}{more}."
