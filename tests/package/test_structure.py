"""Each name of a type has one meaning in the package, and its modules import no circle."""

import ast
import graphlib
import importlib.util
from collections import defaultdict
from pathlib import Path

import cpfdr_rs

ROOT = Path(cpfdr_rs.__file__).parent


def module_name(path):
    parts = path.relative_to(ROOT.parent).with_suffix("").parts
    return ".".join(parts).removesuffix(".__init__")


PATHS = {module_name(path): path for path in [*ROOT.rglob("*.py"), *ROOT.rglob("*.pyi")]}


def nodes_of(module):
    return ast.walk(ast.parse(PATHS[module].read_text(encoding="utf-8")))


def type_names(module):
    """The classes, and the aliases, which are the variables with names in CamelCase."""
    for node in nodes_of(module):
        if isinstance(node, ast.ClassDef):
            yield node.name
        elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
            letters = node.id.lstrip("_")
            if letters[:1].isupper() and not letters.isupper():
                yield node.id


def imports(module):
    """Every import counts, even one inside a function or under TYPE_CHECKING."""
    package = module if PATHS[module].stem == "__init__" else module.rpartition(".")[0]
    for node in nodes_of(module):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            source = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
            for alias in node.names:
                submodule = f"{source}.{alias.name}"
                yield submodule if submodule in PATHS else source


def test_no_type_name_has_two_meanings():
    modules_by_name = defaultdict(set)
    for module in PATHS:
        for name in type_names(module):
            modules_by_name[name].add(module)
    repeated = {name: modules for name, modules in modules_by_name.items() if len(modules) > 1}
    assert not repeated


def test_the_imports_form_no_circle():
    graph = {module: PATHS.keys() & imports(module) for module in PATHS}
    assert "cpfdr_rs._core" in graph["cpfdr_rs"]
    # This raises a CycleError, which lists the modules of any circle.
    graphlib.TopologicalSorter(graph).prepare()
