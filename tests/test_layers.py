"""Imports point one way, as docs/architecture.md draws them."""

import ast
from pathlib import Path

import hydot

PACKAGE = Path(hydot.__file__).parent
# From the bottom up. A module imports from its own folder and from earlier layers only.
LAYERS = [
    "version errors",
    "arrays memo",
    "arguments",
    "geometry lowrank",
    "fem",
    "solvers",
    "physics born",
    "settings",
    "formats",
    "model",
    "scene",
    "paper patient",
    "config",
    "joint array_inputs",
    "api plots bench",
    "cli",
    "__init__ __main__",
]
HEIGHT = {name: k for k, layer in enumerate(LAYERS) for name in layer.split()}
TREES = {path: ast.parse(path.read_text(encoding="utf-8")) for path in PACKAGE.rglob("*.py")}


def imported(tree):
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, "imports are absolute"
            yield from (f"{node.module}.{alias.name}".split(".") for alias in node.names)


def test_imports_point_down_the_layers():
    upward = {
        f"{path.relative_to(PACKAGE)} imports hydot.{parts[1]}"
        for path, tree in TREES.items()
        for own in [path.relative_to(PACKAGE).parts[0].removesuffix(".py")]
        for parts in imported(tree)
        if parts[0] == "hydot" and parts[1] != own and HEIGHT[parts[1]] >= HEIGHT[own]
    }
    assert not upward


def test_only_the_command_line_knows_snakemake():
    users = {
        path.relative_to(PACKAGE).parts[0]
        for path, tree in TREES.items()
        if any(parts[0].startswith("snakemake") for parts in imported(tree))
    }
    assert users == {"cli"}
