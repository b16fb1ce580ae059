"""run, sweep, design and validate: solve, print the answer, and write the files."""

import gc
from dataclasses import asdict, dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from femroom.case.files import load
from femroom.case.schema import Case
from femroom.cli.options import assignments, parse_number, parse_start, set_values
from femroom.cli.streams import ProgressDisplay, screen, show, tell, warn
from femroom.errors import CaseError, SolveError
from femroom.formats.write_errors import WriteError
from femroom.output.files.saved import FORMAT, json_text, to_json
from femroom.output.text.listings import warnings_of
from femroom.output.text.numbers import plain
from femroom.output.text.screen import Listing, paragraphs
from femroom.output.text.terminal import summary
from femroom.result import Result, Sweep
from femroom.simulation.solve import solve
from femroom.version import __version__

if TYPE_CHECKING:
    from femroom.study.validation import Check


@dataclass(frozen=True)
class Request:
    """The options that run, sweep and design share."""

    source: str
    settings: list[str]
    as_json: bool
    out: Path | None

    @cached_property
    def values(self) -> dict[str, object]:
        return set_values(self.settings)

    def checked_case(self, is_sweep: bool = False) -> Case:
        """The case, once it is certain that its results can be written."""
        case = load(self.source, self.values)
        if self.out is not None:
            from femroom.output.folder import check_folder

            check_folder(case, self.out, is_sweep)
        return case

    def deliver(self, subject: Result | Sweep) -> None:
        """Print the answer and its warnings, and write the files, also if the printing fails."""
        try:
            show(to_json(subject) if self.as_json else summary(subject, screen()))
        except CaseError:
            self._keep(subject)
            raise
        self._keep(subject)

    def _keep(self, subject: Result | Sweep) -> None:
        warn(warnings_of(subject))
        if self.out is None:
            return
        from femroom.cli.sharing import shared
        from femroom.output.folder import drawing_jobs, with_drawings

        gc.disable()  # matplotlib's import and the figures make many objects, which live to the end
        try:
            jobs = drawing_jobs(subject)
            # In this order, since a process with the display's thread in it is not forked.
            with shared(list(jobs.values())) as drawings, ProgressDisplay("drawing the plots and the report"):
                paths = _save_somewhere(subject, self.out, with_drawings(subject, list(jobs), drawings))
        finally:
            gc.freeze()
            gc.enable()
        tell(f"wrote {len(paths)} files to {self.out}; open {self.out / 'report.html'}")


def _save_somewhere(subject: Result | Sweep, folder: Path, files: dict[str, bytes]) -> list[Path]:
    """As `write_folder`. If the system refuses, the files go to a new folder beside that one, which the error names."""
    from femroom.output.folder import write_beside, write_folder

    try:
        return write_folder(subject, folder, files)
    except WriteError as refusal:
        try:
            spare = write_beside(files, folder)
        except WriteError:
            raise refusal from None
        raise WriteError(f"{refusal}\nThe files of this run are in {spare} instead.") from None


def run(request: Request) -> None:
    case = request.checked_case()
    with ProgressDisplay("preparing") as progress:
        result = solve(case, progress=progress)
    request.deliver(result)


def sweep(request: Request, vary: list[str], jobs: int, scheduler: str | None) -> None:
    from femroom.study.sweep import sweep as run_sweep

    ranges = assignments("--vary", vary, "k=0.1:1:10", str)
    case = request.checked_case(is_sweep=True)
    with ProgressDisplay("starting the sweep", always=True) as progress:
        grid = run_sweep(case, ranges, jobs=jobs, scheduler=scheduler, out=request.out, progress=progress)
    request.deliver(grid)
    if all(row.failure is not None for row in grid.rows):
        raise SolveError(f"no run of the sweep has an answer. The first says: {grid.rows[0].failure}")


def design(request: Request, vary: list[str], target: list[str], method: str, start: str | None) -> None:
    from femroom.study.design import design as find_design
    from femroom.study.ranges import parse_interval

    if len(vary) > 1 or len(target) > 1:
        raise CaseError("a design finds one input for one result. Give --vary once, and --target once.")
    intervals = assignments("--vary", vary, "k=0.05:2", parse_interval)
    targets = assignments("--target", target, "time_to.centre=3600", parse_number)
    first_tries = None if start is None else parse_start(start)
    case = request.checked_case()
    with ProgressDisplay("starting the search") as progress:
        result = find_design(case, intervals, targets, method=method, start=first_tries, progress=progress)
    request.deliver(result)


def validate(as_json: bool) -> None:
    from femroom.study import validation

    with ProgressDisplay("validating") as progress:
        checks = validation.validate(progress)
    missed = [check for check in checks if not check.passed]
    if as_json:
        rows = [asdict(check) | {"difference": check.difference, "passed": check.passed} for check in checks]
        show(json_text({"format": FORMAT, "version": __version__, "passed": not missed, "checks": rows}))
    else:
        verdict = f"{len(checks) - len(missed)} of {len(checks)} checks are within their tolerance."
        show(paragraphs(*_check_tables(checks), screen().sentence(verdict, bold=True)))
    if missed:
        names = "; ".join(f"{check.case}: {check.quantity}" for check in missed)
        raise SolveError(f"outside the tolerance: {names}. Please report this, with your platform.")


def _check_tables(checks: list["Check"]) -> list[str]:
    """A heading and a table for each validation case."""
    by_case: dict[tuple[str, str], list[list[str]]] = {}
    for check in checks:
        misses = [plain(float(f"{value:.2g}")) for value in (check.difference, check.tolerance)]
        unit = "" if check.unit == "1" else check.unit
        verdict = "ok" if check.passed else "MISSED"
        row = [check.quantity, plain(check.reference), plain(check.ours), *misses, unit, verdict]
        by_case.setdefault((f"{check.case} ({check.source})", check.remark), []).append(row)
    header = ["quantity", "reference", "ours", "difference", "tolerance", "unit", ""]
    return [
        f"{screen().sentence(case, bold=True)}\n{screen().table(Listing(header, rows, range(1, 5)))}"
        + (remark and f"\n{screen().sentence(remark)}")
        for (case, remark), rows in by_case.items()
    ]
