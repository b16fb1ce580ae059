"""The commands with their options and help. Each imports its work only when it runs, to keep --help quick."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from femroom.cli.streams import show, tell
from femroom.version import __version__

app = typer.Typer(
    add_completion=False,
    rich_markup_mode=None,  # rich alone would double the time of --help
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)

Source = Annotated[str, Argument(metavar="CASE", help="A case file, a THERM model, or the name of an example.")]
Settings = Annotated[
    list[str] | None,
    Option(
        "--set",
        metavar="NAME=VALUE",
        help="Set a parameter or a dotted key, such as k=0.5 or transient.until=3600. May be repeated.",
    ),
]
AsJson = Annotated[bool, Option("--json", help="Print JSON in place of the table.")]
Out = Annotated[
    Path | None, Option("--out", metavar="DIR", help="Write the report, plots, JSON and CSV to this folder.")
]


@contextmanager
def _quick_imports() -> Iterator[None]:
    """Imports make many objects and no garbage, so the collector neither runs now nor looks at them later."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


def _show_version(wanted: bool) -> None:
    if wanted:
        show(f"femroom {__version__}")
        raise typer.Exit


@app.callback(epilog="Exit codes: 0 done, 2 bad input, 3 valid but not solvable, 130 interrupted.")
def femroom(
    version: Annotated[
        bool, Option("--version", callback=_show_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Heat in rooms, walls and floors, with an error estimate on every answer.

    Start with: femroom run room --out results
    """


@app.command(epilog="Example: femroom run room --set k=0.5 --out results")
def run(case: Source, settings: Settings = None, as_json: AsJson = False, out: Out = None) -> None:
    """Solve a case."""
    with _quick_imports():
        from femroom.cli import solving
    solving.run(solving.Request(case, settings or [], as_json, out))


@app.command(epilog="Example: femroom sweep room --vary k=0.1:1:10 --out results")
def sweep(
    case: Source,
    vary: Annotated[
        list[str],
        Option(
            metavar="NAME=VALUES",
            help="An input and its values: FIRST:LAST:COUNT, FIRST:LAST:COUNT:log, or a list such as 60,600. "
            "Repeat it for a grid.",
        ),
    ],
    settings: Settings = None,
    jobs: Annotated[int, Option(metavar="N", help="The number of local processes.")] = 1,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run on the workers of this dask scheduler.")
    ] = None,
    as_json: AsJson = False,
    out: Out = None,
) -> None:
    """Solve a case for a grid of inputs.

    With --out, finished rows are kept, and the same command resumes an interrupted sweep.
    """
    with _quick_imports():
        from femroom.cli import solving
    solving.sweep(solving.Request(case, settings or [], as_json, out), vary, jobs, scheduler)


@app.command(epilog="Example: femroom design room --vary k=0.05:2 --target time_to.centre=3600")
def design(
    case: Source,
    vary: Annotated[list[str], Option(metavar="NAME=LOW:HIGH", help="The input to find, and its range.")],
    target: Annotated[list[str], Option(metavar="RESULT=VALUE", help="The result to meet, in its unit in the table.")],
    settings: Settings = None,
    method: Annotated[str, Option(metavar="NAME", help="brent, secant or bisection.")] = "brent",
    start: Annotated[str | None, Option(metavar="A,B", help="The secant method's first two tries.")] = None,
    as_json: AsJson = False,
    out: Out = None,
) -> None:
    """Find the input that gives a wanted result."""
    with _quick_imports():
        from femroom.cli import solving
    solving.design(solving.Request(case, settings or [], as_json, out), vary, target, method, start)


@app.command(epilog="Example: femroom edit room")
def edit(
    case: Annotated[
        str | None, Argument(metavar="[CASE]", help="A case file, an example, a DXF drawing or a THERM model.")
    ] = None,
    port: Annotated[
        int | None, Option(metavar="N", min=0, max=65535, help="The port to listen on. By default, a free one.")
    ] = None,
    no_browser: Annotated[bool, Option("--no-browser", help="Only print the address.")] = False,
) -> None:
    """Draw a case in the browser, and watch its answer follow.

    The page is served to this computer alone, until Ctrl-C.
    """
    with _quick_imports():
        from femroom.editor.server import serve

    def announce(address: str) -> None:
        show(address)
        tell("The editor is at this address. Ctrl-C stops it.")

    serve(case, port, not no_browser, announce)


@app.command()
def check(
    case: Annotated[str, Argument(metavar="CASE", help="A case file, an example, a THERM model, a mesh or a drawing.")],
    settings: Settings = None,
    out: Annotated[Path | None, Option(metavar="DIR", help="Write geometry.png to this folder.")] = None,
) -> None:
    """Check and draw a case without solving it."""
    with _quick_imports():
        from femroom.cli import geometry
    geometry.check(case, settings or [], out)


@app.command()
def mesh(
    case: Source,
    file: Annotated[Path, Argument(metavar="FILE", help="Ends in .msh (Gmsh), .vtu or .mesh (Medit).")],
    settings: Settings = None,
) -> None:
    """Write a section's mesh with its names."""
    with _quick_imports():
        from femroom.cli import geometry
    geometry.mesh(case, file, settings or [])


@app.command("import", epilog="Example: femroom import frame.dxf --out frame.toml")
def import_file(
    file: Annotated[Path, Argument(metavar="FILE", help="A DXF drawing, or a THERM model.")],
    settings: Settings = None,
    out: Annotated[
        Path | None, Option(metavar="FILE", help="Write the case to this new .toml file, in place of printing it.")
    ] = None,
) -> None:
    """Make a case file to start from, for a drawing or a THERM model."""
    with _quick_imports():
        from femroom.cli import geometry
    geometry.import_file(file, settings or [], out)


@app.command(epilog="Example: femroom examples room > my-room.toml")
def examples(name: Annotated[str | None, Argument(metavar="[NAME]", help="The example to print.")] = None) -> None:
    """List the examples, or print one to copy."""
    from femroom.cli import reference

    reference.list_examples() if name is None else reference.print_example(name)


@app.command()
def materials(
    search: Annotated[list[str] | None, Argument(metavar="[SEARCH]", help="Words of a name or a description.")] = None,
) -> None:
    """List or search the built-in materials."""
    from femroom.cli import reference

    reference.list_materials(" ".join(search or []))


@app.command()
def validate(as_json: AsJson = False) -> None:
    """Compare with published and exact answers.

    Exits with 3 if any is missed.
    """
    with _quick_imports():
        from femroom.cli import solving
    solving.validate(as_json)


@app.command()
def schema() -> None:
    """Print the JSON Schema of case files."""
    from femroom.cli.schema import print_schema

    print_schema()
