"""A result or a sweep to a folder."""

import os
from pathlib import Path

from femroom.errors import CaseError
from femroom.output.folder import write_folder
from femroom.result import Result, Sweep
from femroom.simulation.drawable import drawable


def save(subject: Result | Sweep, folder: str | os.PathLike[str]) -> list[Path]:
    """Write what `--out` writes: result.json, CSV files, plots, VTU files and report.html.

    What an earlier call wrote to the folder is replaced or removed. Other files stay. If one file cannot be
    written, none is changed.

    Parameters
    ----------
    subject : Result or Sweep
        What `solve`, `design`, `sweep` or `load_result` returns. The case's own files need not exist any more.
    folder : str or path
        Where to write. It is made if it is missing.

    Returns
    -------
    list of pathlib.Path
        The files written.

    Raises
    ------
    CaseError
        If the folder cannot be written, one of its files is open in another program, or a file that the case reads
        would be overwritten.

    Examples
    --------
    >>> import tempfile, femroom
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     sorted(path.name for path in femroom.save(femroom.solve("radiator"), folder))
    ['geometry.png', 'report.html', 'result.json', 'results.csv']
    """
    if not isinstance(subject, Result | Sweep):
        raise CaseError(f"{subject!r:.60} is not a result. Give what solve, sweep or design returns.")
    return write_folder(drawable(subject), Path(folder))
