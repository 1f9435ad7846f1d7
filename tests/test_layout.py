"""Imports point one way, inside functions too, and no folder is crowded."""

import ast
import re
from graphlib import TopologicalSorter

from support import ROOT

PACKAGE = ROOT / "nvfast"
SOURCES = [path for suffix in ("py", "pyx", "pxd") for path in PACKAGE.rglob(f"*.{suffix}")]


def name_of(path):
    return ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")


def imports_of(path):
    """The level, module and names of each relative import."""
    text = path.read_text("utf-8")
    if path.suffix != ".py":
        found = re.findall(r"^from (\.+)([\w.]*) c?import (\w*)", text, re.M)
        return [(len(dots), module, [name]) for dots, module, name in found]
    nodes = [node for node in ast.walk(ast.parse(text)) if isinstance(node, ast.ImportFrom)]
    return [(n.level, n.module or "", [alias.name for alias in n.names]) for n in nodes if n.level]


def test_there_is_no_import_cycle():
    known, graph = set(map(name_of, SOURCES)), {}
    for path in SOURCES:
        for level, module, names in imports_of(path):
            base = ".".join([*path.relative_to(ROOT).parts[:-level], *filter(None, [module])])
            targets = {f"{base}.{name}" if f"{base}.{name}" in known else base for name in names}
            graph.setdefault(name_of(path), set()).update(targets - {name_of(path)})
    assert len(graph) > 100
    TopologicalSorter(graph).prepare()


def test_no_folder_has_more_than_about_fifteen_modules():
    for folder in {path.parent for path in SOURCES}:
        modules = {path.stem for path in SOURCES if path.parent == folder} - {"__init__"}
        assert len(modules) <= 16, folder
