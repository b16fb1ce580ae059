"""The `femroom` process: its threads, its signals and its exit code. The commands are in app.py."""

import _thread
import gc
import os
import signal
import sys
import warnings
from collections.abc import Sequence
from threading import Timer
from typing import NoReturn

from femroom.errors import CaseError, FemroomError

DONE, FAULT, BAD_INPUT, NOT_SOLVABLE, INTERRUPTED = 0, 1, 2, 3, 130
_THREAD_COUNTS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")


class _CtrlC(KeyboardInterrupt):
    """Python ends by the signal, whatever the exit code, if a plain KeyboardInterrupt ever left an `exec`."""

    was_pressed = False


def main() -> NoReturn:
    """Set the process up, run the command in `sys.argv`, and exit."""
    try:
        _watch_for_ctrl_c()
        gc.disable()  # until a command has imported its work
        # On matrices of our sizes, more BLAS threads only spin.
        if not any(name in os.environ for name in _THREAD_COUNTS):
            os.environ.update(dict.fromkeys(_THREAD_COUNTS, "1"))
        if not sys.warnoptions:
            warnings.simplefilter("ignore")
        code = execute(sys.argv[1:])
        signal.signal(signal.SIGINT, signal.SIG_IGN)
    except KeyboardInterrupt:
        code = INTERRUPTED
    if code == INTERRUPTED:
        signal.signal(signal.SIGINT, signal.SIG_DFL)  # a second Ctrl-C ends a slow shutdown
        from femroom.cli.streams import tell

        tell("interrupted")
    gc.freeze()  # spares the last collection, a tenth of a short run
    sys.exit(code)


def execute(arguments: Sequence[str]) -> int:
    """Run one command, and return its exit code."""
    from femroom.cli.app import app
    from femroom.cli.streams import abandon, is_closed_pipe, prepare_streams, tell

    prepare_streams()
    arguments = list(arguments) or ["--help"]
    try:
        app(arguments, prog_name="femroom")
    except SystemExit as stop:
        # Typer exits with 1 only when the reader of its help has closed the pipe.
        return DONE if stop.code == 1 else int(stop.code or DONE)
    except Exception as error:
        # An extension module that is interrupted while it loads raises ImportError instead.
        if _CtrlC.was_pressed:
            return INTERRUPTED
        # Typer prints the help itself, and does not know how Windows reports a closed pipe.
        if is_closed_pipe(error) and not {"-h", "--help"}.isdisjoint(arguments):
            abandon(sys.stdout)
            return DONE
        if os.environ.get("FEMROOM_TRACEBACK"):
            raise
        code, message = _explain(error)
        for line in message.split("\n"):
            tell(f"error: {line}")
        return code
    return DONE


def _explain(error: Exception) -> tuple[int, str]:
    """The exit code and the message for an error."""
    if isinstance(error, FemroomError):
        return BAD_INPUT if isinstance(error, CaseError) else NOT_SOLVABLE, str(error)
    if isinstance(error, MemoryError):
        return NOT_SOLVABLE, "the memory ran out. Use a coarser mesh, or fewer output times."
    if isinstance(error, OSError):
        return BAD_INPUT, f"the system refused a file or a stream ({error}). Check paths and free space."
    return FAULT, (
        f"femroom has a fault ({type(error).__name__}: {error}). Please report it with the case file. "
        "FEMROOM_TRACEBACK=1 shows where it happened."
    )


def _watch_for_ctrl_c() -> None:
    """Make Ctrl-C raise `_CtrlC`, wherever it strikes."""

    def interrupt(number: int, frame: object) -> None:
        _CtrlC.was_pressed = True
        raise _CtrlC

    def interrupt_again(lost: "sys.UnraisableHookArgs") -> None:
        """Python drops an exception that is raised in a finaliser, and every import runs one."""
        if isinstance(lost.exc_value, _CtrlC):
            Timer(0.02, _thread.interrupt_main).start()
        else:
            sys.__unraisablehook__(lost)

    signal.signal(signal.SIGINT, interrupt)
    sys.unraisablehook = interrupt_again
