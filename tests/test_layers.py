"""The rules of docs/development.md, each also shown to catch a planted fault."""

import ast
from functools import cache
from graphlib import CycleError, TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import pytest

import pymanopt_bezier as pb

ROOT = Path(pb.__file__).parent
LAYERS = [
    *(
        "__main__",
        "cli",
        "__init__",
        "formats",
        "plotting",
        "fitting",
        "estimation",
        "solver",
        "baselines",
    ),
    *("problem", "cost", "flat", "curve", "geometry"),
    *("_clock", "_checks", "_atomic", "_arrays", "errors", "_version"),
]
#: `curve.plot()` imports the plots when it is called.
PLOT_METHODS = {("fitting.kinds.fitted_curve", "plot"), ("fitting.kinds.poses", "plot")}
SOURCES = {
    ".".join(file.relative_to(ROOT).with_suffix("").parts): file.read_text("utf-8")
    for file in ROOT.rglob("*.py")
}


@cache
def imports(module, code):
    """Every import from the package, wherever it stands: the module, and the name taken."""

    def visit(node, function):
        if isinstance(node, ast.Import):
            yield from ((alias.name, "", function) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            package = f"{pb.__name__}.{module}".rpartition(".")[0]
            base = resolve_name("." * node.level + (node.module or ""), package)
            yield from ((base, alias.name, function) for alias in node.names)
        for child in ast.iter_child_nodes(node):
            yield from visit(child, node.name if isinstance(node, ast.FunctionDef) else function)

    found = []
    for base, name, function in visit(ast.parse(code), None):
        top, *parts = base.split(".")
        if top == pb.__name__:
            options = ([*parts, name], [*parts, name, "__init__"], parts, [*parts, "__init__"])
            target = next(each for each in map(".".join, options) if each in SOURCES)
            if not (target.startswith("plotting.") and (module, function) in PLOT_METHODS):
                found.append((target, name))
    return found


def layer(module):
    return module.split(".")[0]


def upward(module, code):
    rank = LAYERS.index(layer(module))
    return [target for target, _ in imports(module, code) if LAYERS.index(layer(target)) < rank]


def is_private(name):
    return name.startswith("_") and not name.startswith("__")


@cache
def private_names(code):
    """Those that a module defines, as functions, variables or attributes."""
    names = set()
    for node in ast.walk(ast.parse(code)):
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            names.add(node.name)
        elif isinstance(getattr(node, "ctx", None), ast.Store):
            names.add(getattr(node, "attr", None) or getattr(node, "id", ""))
    return set(filter(is_private, names))


def folder(module):
    return module.rpartition(".")[0]


def trespasses(module, code):
    """The private names that a module uses, and that only other folders define."""
    sources = SOURCES | {module: code}
    defined = {m: private_names(each) for m, each in sources.items()}
    own = set().union(*(names for m, names in defined.items() if folder(m) == folder(module)))
    used = {node.attr for node in ast.walk(ast.parse(code)) if isinstance(node, ast.Attribute)}
    # Pymanopt keeps the sizes of its manifolds private, under names of its own.
    used -= {"_shape", "_n", "_p", "_k"}
    used |= {name for target, name in imports(module, code) if layer(target) != name}
    return sorted(used & set().union(*defined.values()) - own)


def test_every_part_has_a_layer():
    assert {layer(module) for module in SOURCES} == set(LAYERS)


def test_imports_point_one_way():
    assert {m: found for m, code in SOURCES.items() if (found := upward(m, code))} == {}


@pytest.mark.parametrize(
    "code",
    [
        "from ..fitting.rows import Rows",
        "from .. import fitting",
        "from .. import fit",
        "import pymanopt_bezier.cli",
        "from pymanopt_bezier.solver import knots",
        "if TYPE_CHECKING:\n    from ..problem import BezierProblem",
        "def plot():\n    from ..plotting import plot_fit",
    ],
)
def test_an_upward_import_is_found(code):
    assert len(upward("cost.total", code)) == 1


def sorted_modules(sources):
    graph = {m: {target for target, _ in imports(m, code)} - {m} for m, code in sources.items()}
    return list(TopologicalSorter(graph).static_order())


def test_there_is_no_cycle_between_files():
    assert len(sorted_modules(SOURCES)) == len(SOURCES)
    with pytest.raises(CycleError):
        sorted_modules(SOURCES | {"cost.term": "from .total import Cost"})


def test_no_folder_uses_the_private_names_of_another():
    assert {m: found for m, code in SOURCES.items() if (found := trespasses(m, code))} == {}
    planted = "from ..solver.knots import _shortest\ncurve._result"
    assert trespasses("plotting.fits", planted) == ["_result", "_shortest"]


def test_among_the_numerical_layers_only_the_geometry_knows_its_manifold():
    numerical = {"solver", "baselines", "problem", "cost", "flat", "curve"}
    known = {
        (target, name)
        for module, code in SOURCES.items()
        for target, name in imports(module, code)
        if layer(module) in numerical and target.startswith("geometry.manifolds")
    }
    # The flat smoother runs the constraints on straight lines.
    assert known == {("geometry.manifolds.euclidean", "Line")}
