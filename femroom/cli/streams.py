"""Answers on standard output, and warnings and progress on standard error.

Both work whatever their encoding and width, and whether or not anyone reads them.
"""

import codecs
import errno
import io
import os
import sys
import threading
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Self, TextIO

from femroom.errors import CaseError
from femroom.output.text.characters import printable, transliterate, visible
from femroom.output.text.screen import Screen

_IS_WINDOWS = os.name == "nt"
_WIDTH_OF_A_PIPE = 10_000  # one row a line, for grep
_QUIET_SECONDS = 1.5  # work that is done sooner shows no progress
_REDRAW_SECONDS = 0.1  # often enough for the bar to look alive
_LONGEST_SILENCE = 300.0  # seconds; build servers end a job that prints nothing for ten minutes


def prepare_streams() -> None:
    """Let text that others write, such as help and usage errors, pass any encoding too."""

    def replace(error: UnicodeError) -> tuple[str, int]:
        assert isinstance(error, UnicodeEncodeError)
        return transliterate(error.object[error.start : error.end]), error.end

    codecs.register_error("transliterate", replace)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="transliterate")


def is_terminal(stream: TextIO | None) -> bool:
    """Whether the stream takes escape sequences."""
    return stream is not None and stream.isatty() and os.environ.get("TERM") != "dumb"


def screen() -> Screen:
    """What standard output can show."""
    columns = os.environ.get("COLUMNS", "")
    width = int(columns) if columns.isdecimal() else 0
    has_bold = False
    if is_terminal(sys.stdout):
        with suppress(OSError, ValueError):  # Windows' NUL claims to be a terminal, but has no size
            width = width or os.get_terminal_size(sys.stdout.fileno()).columns
        is_old_console = _IS_WINDOWS and "WT_SESSION" not in os.environ
        has_bold = not os.environ.get("NO_COLOR") and not is_old_console
    return Screen(width or _WIDTH_OF_A_PIPE, _encoding(sys.stdout), has_bold)


def show(text: str) -> None:
    """Print on standard output. The text is JSON, or has been laid out by a Screen."""
    _write(sys.stdout, f"{text}\n")


def show_file(text: str) -> None:
    """Print a case file's text, which stays UTF-8 where it is redirected. Its strings must be TOML's basic ones."""
    if isinstance(sys.stdout, io.TextIOWrapper) and not sys.stdout.isatty():
        sys.stdout.reconfigure(encoding="utf-8")
        if _IS_WINDOWS:  # PowerShell's > reads the bytes in the console's code page, and only ASCII survives that
            text = "".join(each if each.isascii() else _toml_escape(each) for each in text)
    _write(sys.stdout, text)


def _toml_escape(character: str) -> str:
    code = ord(character)
    return f"\\u{code:04X}" if code <= 0xFFFF else f"\\U{code:08X}"


def tell(line: str) -> None:
    """Print on standard error."""
    _write(sys.stderr, printable(line, _encoding(sys.stderr)) + "\n")


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        tell(f"warning: {warning}")


def is_closed_pipe(error: Exception) -> bool:
    """Whether a write failed because its reader has gone. Windows calls that an invalid argument."""
    return isinstance(error, BrokenPipeError) or (isinstance(error, OSError) and error.errno == errno.EINVAL)


def abandon(stream: TextIO) -> None:
    """Send the rest of a stream nowhere, so that the command goes on to its end and exits quietly."""
    with suppress(OSError, ValueError), Path(os.devnull).open("wb") as nowhere:
        os.dup2(nowhere.fileno(), stream.fileno())


def _encoding(stream: TextIO | None) -> str:
    return getattr(stream, "encoding", None) or "utf-8"


def _write(stream: TextIO | None, text: str) -> None:
    if stream is None:
        return
    try:
        stream.write(text)
        stream.flush()
    except OSError as error:
        abandon(stream)
        if stream is sys.stdout and not is_closed_pipe(error):
            raise CaseError(f"standard output can't be written ({error.strerror}). Send it elsewhere.") from None


class ProgressDisplay:
    """A progress callback that draws a bar on a terminal, and prints a few plain lines anywhere else.

    Quick work shows nothing, unless `always`. A thread does the showing, so that it also begins in the middle of a
    long factorisation.
    """

    def __init__(self, task: str, *, always: bool = False) -> None:
        self._latest: tuple[str, float | None] = task, None
        self._always = always
        self._shown: tuple[str, float | None] | None = self._latest if always else None
        self._ended = threading.Event()
        self._thread = threading.Thread(target=self._show, daemon=True)

    def __call__(self, task: str, share: float | None) -> None:
        self._latest = task, share

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, kind: object, error: object, traceback: object) -> None:
        self._ended.set()
        self._thread.join()
        if self._always and error is None and not is_terminal(sys.stderr):
            self._show_line()

    def _show(self) -> None:
        if not is_terminal(sys.stderr):
            self._show_lines()
        elif not self._ended.wait(_REDRAW_SECONDS if self._always else _QUIET_SECONDS):
            self._show_bar()

    def _show_lines(self) -> None:
        """Print a line ever more seldom, so that a log of an hour's work stays short."""
        pause = _QUIET_SECONDS
        while not self._ended.wait(pause):
            self._show_line()
            pause = min(1.5 * pause, _LONGEST_SILENCE)

    def _show_line(self) -> None:
        if (latest := self._latest) != self._shown:
            task, share = self._shown = latest
            tell(task if share is None else f"{task}: {share:.0%}")

    def _show_bar(self) -> None:
        from rich import progress
        from rich.console import Console

        bar = progress.Progress(
            progress.TextColumn("{task.description}", markup=False),
            progress.BarColumn(),
            progress.TaskProgressColumn(),
            progress.TimeElapsedColumn(),
            console=Console(stderr=True),
            auto_refresh=False,
            transient=True,
            redirect_stdout=False,
            redirect_stderr=False,
        )
        with bar:
            bar.add_task("")
            while not self._ended.is_set():
                task, share = self._latest
                # Set directly: `update` can't make a total unknown again, and stops the clock at 100 %.
                bar.tasks[0].total, bar.tasks[0].completed = None if share is None else 1, share or 0
                bar.tasks[0].description = visible(task)
                bar.refresh()
                self._ended.wait(_REDRAW_SECONDS)
