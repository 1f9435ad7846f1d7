"""Imports point one way, inside functions too, and no folder is crowded."""

import ast
import re
import runpy
from graphlib import TopologicalSorter

import pytest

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


def import_graph():
    known, graph = set(map(name_of, SOURCES)), {}
    for path in SOURCES:
        for level, module, names in imports_of(path):
            base = ".".join([*path.relative_to(ROOT).parts[:-level], *filter(None, [module])])
            targets = {f"{base}.{name}" if f"{base}.{name}" in known else base for name in names}
            graph.setdefault(name_of(path), set()).update(targets - {name_of(path)})
    return graph


def test_there_is_no_import_cycle():
    graph = import_graph()
    assert len(graph) > 100
    TopologicalSorter(graph).prepare()


#: Each may import from those before it, and from its own group.
LAYERS = [
    *("_version _extras _core", "status embed _adapters", "_parts", "_runtime"),
    *("curves noise risk", "forecasts demand", "_model solution", "prepared", "analysis problem"),
    *("tables", "estimation", "cli", "__main__"),
]


def test_the_package_imports_only_from_its_earlier_layers():
    place = {name: j for j, group in enumerate(LAYERS) for name in group.split()}
    graph = import_graph()
    del graph["nvfast"]
    edges = [(a.split(".")[1], b.split(".")[1]) for a in graph for b in graph[a] if "." in b]
    assert len(edges) > 1000 and [(a, b) for a, b in edges if place[b] > place[a]] == []


#: Each may import from those before it. A file that is listed stands apart from its folder.
CORE_LAYERS = [
    *("codes", "tolerances", "math.elementary", "lanes", "math", "call", "fusing", "noise", "risk"),
    *("profit", "demand", "risk.two_tails", "risk.depths", "block", "limits"),
    *("outcomes.distribution",),
    *("objective", "order", "outcomes", "newton", "price_search", "solve.packs", "solve.status"),
    *("profile", "solve", "engine", "processor", "bridge", "prepared", "scalars", "tables"),
    *("fitting",),
]


def layer_of(name):
    name = name.removeprefix("nvfast._core.")
    return CORE_LAYERS.index(name if name in CORE_LAYERS else name.split(".")[0])


def test_the_core_imports_only_from_its_earlier_layers():
    graph = import_graph()
    edges = [(a, b) for a in graph for b in graph[a] if a.startswith("nvfast._core.")]
    assert len(edges) > 500 and all(b.startswith("nvfast._core.") for _, b in edges)
    assert [(a, b) for a, b in edges if layer_of(b) > layer_of(a)] == []


def test_the_build_fails_if_it_cannot_mark_the_lane_loops(monkeypatch):
    monkeypatch.chdir(ROOT)
    setup = runpy.run_path("setup.py")
    functions, loops = setup["count_lane_loops"]()
    function = "static CYTHON_INLINE NV_LOOP f(void) {{\n{}}}\n"
    loop = "  for (t = 0; t < n; t += 1) {\n    __pyx_v_i = t;\n  }\n"
    source = function.format(loop * loops) + function.format("") * (functions - 1)
    assert setup["mark_lane_loops"](source).count("NV_INDEPENDENT") == loops > 100
    for changed in (source.replace("__pyx_v_i", "i", 1), source.replace("CYTHON_INLINE ", "", 1)):
        with pytest.raises(RuntimeError, match="mark_lane_loops"):
            setup["mark_lane_loops"](changed)
