"""The shape of the package: what it exports, which way its imports run, and what each layer may know."""

import ast
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

import pytest

import femroom

PACKAGE = Path(femroom.__file__).parent
# Each may import those before it.
LAYERS = [
    "version", "errors", "arrays", "labels", "progress", "physics", "exact", "geometry", "mesh", "fem", "enclosures",
    "formats", "solvers", "case", "result", "models", "simulation", "study", "output", "presentation", "plot", "editor",
    "cli", "__main__",
]  # fmt: skip


def module_name(path):
    return ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__")


TREES = {module_name(path): ast.parse(path.read_text(encoding="utf-8")) for path in sorted(PACKAGE.rglob("*.py"))}


def imported_by(module):
    """Every module that it imports, also inside a function or under TYPE_CHECKING."""
    for node in ast.walk(TREES[module]):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{module} has a relative import, which these tests cannot follow"
            for alias in node.names:
                inner = f"{node.module}.{alias.name}"
                yield inner if inner in TREES else node.module


IMPORTS = [(module, target) for module in TREES for target in sorted(set(imported_by(module)))]
# The lazy exports of `femroom` itself stand outside the layers.
INNER_IMPORTS = [
    (module, target) for module, target in IMPORTS if module != "femroom" and target.startswith("femroom.")
]


def layer(module):
    return module.split(".")[1]


def test_imports_run_one_way():
    assert {layer(module) for module in TREES if module != "femroom"} == set(LAYERS)
    rank = LAYERS.index
    assert [(module, target) for module, target in INNER_IMPORTS if rank(layer(target)) > rank(layer(module))] == []


@pytest.mark.slow
def test_only_the_notebook_hooks_go_through_the_lazy_exports():
    for module, tree in TREES.items():
        hooks = [node for node in ast.walk(tree) if getattr(node, "name", "") == "_repr_html_"]
        in_hooks = {id(node) for hook in hooks for node in ast.walk(hook)}
        for node in ast.walk(tree):
            is_lazy = isinstance(node, ast.Import) and any(
                alias.name.split(".")[0] == "femroom" for alias in node.names
            )
            if isinstance(node, ast.ImportFrom) and node.module == "femroom":
                is_lazy = any(f"femroom.{alias.name}" not in TREES for alias in node.names)
            assert not is_lazy or id(node) in in_hooks, f"{module}, line {node.lineno}"


def test_no_modules_or_packages_import_each_other_in_a_cycle():
    graph = TopologicalSorter()
    for module, target in INNER_IMPORTS:
        # An import joins the two siblings at which the paths part, so a subpackage counts as one.
        ours, theirs = module.split("."), target.split(".")
        depth = next((i for i, pair in enumerate(zip(ours, theirs), 1) if pair[0] != pair[1]), None)
        graph.add(module, target)
        graph.add(".".join(ours[:depth]), ".".join(theirs[:depth]))
    try:
        graph.prepare()
    except CycleError as error:
        pytest.fail(" imports ".join(reversed(error.args[1])))


def test_solvers_know_no_case_mesh_or_file():
    unknown = ("case", "mesh", "fem", "formats")
    assert [pair for pair in INNER_IMPORTS if layer(pair[0]) == "solvers" and layer(pair[1]) in unknown] == []


def test_output_needs_no_model_and_no_solve():
    unknown = ("solvers", "models", "simulation", "study")
    assert [pair for pair in INNER_IMPORTS if layer(pair[0]) == "output" and layer(pair[1]) in unknown] == []


def test_only_fem_imports_scikit_fem():
    assert {layer(module) for module, target in IMPORTS if target.split(".")[0] == "skfem"} == {"fem"}


@pytest.mark.parametrize("folder", [".", "models"])
def test_a_folder_holds_at_most_ten_loose_modules(folder):
    assert len(list((PACKAGE / folder).glob("*.py"))) <= 10


def test_models_read_no_case_as_it_was_written():
    trees = {module: tree for module, tree in TREES.items() if module.startswith("femroom.models")}
    readers = [
        module for module, tree in trees.items() for node in ast.walk(tree) if getattr(node, "attr", "") == "given"
    ]
    assert readers == []


def test_output_reads_no_private_attribute_of_another_object():
    private = [
        f"{module}, line {node.lineno}: {ast.unparse(node)}"
        for module, tree in TREES.items()
        if module.startswith(("femroom.output", "femroom.presentation", "femroom.plot"))
        for node in ast.walk(tree)
        if isinstance(node, ast.Attribute) and node.attr.startswith("_") and not node.attr.endswith("__")
        if ast.unparse(node.value) not in ("self", "cls", "super()")
    ]
    assert private == []


def test_every_exported_name_exists():
    assert all(getattr(femroom, name) is not None for name in dir(femroom))
    assert not hasattr(femroom, "System")
