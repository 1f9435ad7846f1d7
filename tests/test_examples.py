"""The example scripts print their papers' figures, and the manual's examples run."""

import doctest
import inspect
import re
import runpy
import shlex

import numpy as np
import pytest

import nvfast as nv
from nvfast.cli import main

from support import ROOT

PRINTED = {
    "rubio_herrero_2016": r"21\.49 +0\.60 +106\.04 +106\.04 +70\.23",
    "pando_2024": r"price 49\.39, quantity 326\.51, profit 5998\.91\n.* 32\.79 and 50\.99",
    "fichtinger_2011": r"\n +1 +92\.05 ",
    "kocabiyikoglu_popescu_2009": r"additive uniform +computed \[ 9\. 36\. 81\.\]",
    "arikan_2011": r"MS -1\.5 price set first.* 4\d\.\d\n",  # the book: "almost up to 50%"
}
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FIGURES = sorted((ROOT / "examples" / "figures").glob("*.py"))


@pytest.fixture
def pyplot(monkeypatch):
    import matplotlib.pyplot as plt

    plt.switch_backend("agg")
    monkeypatch.setattr(plt, "show", lambda: None)
    yield plt
    plt.close("all")


def assert_runs(text, name, names):
    test = doctest.DocTestParser().get_doctest(text, names, name, None, 0)
    result = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE).run(
        test
    )
    assert result.attempted and not result.failed


@pytest.mark.parametrize("name", PRINTED)
def test_each_paper(name, capsys):
    runpy.run_path(ROOT / "examples" / f"{name}.py")
    assert re.search(PRINTED[name], capsys.readouterr().out)


@pytest.mark.parametrize(
    "page", [p for p in PAGES if ">>>" in p.read_text("utf-8")], ids=lambda p: p.name
)
def test_python_in_the_manual(page, monkeypatch):
    monkeypatch.chdir(ROOT)
    assert_runs(page.read_text("utf-8").replace("```", "\n"), page.name, {})


def test_commands_in_the_manual(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = "\n".join(page.read_text("utf-8") for page in PAGES).replace("\\\n", " ")
    commands = re.findall(r"nvfast ((?:solve|plan|backtest) examples/[^\n`]*)", text)
    assert len(commands) >= 5
    for command in commands:
        name, path, *flags = shlex.split(command)
        assert main([name, str(ROOT / path), *flags, "--strict"]) == 0, command


def documented():
    """Every public class and function, and the methods that the classes define or inherit."""
    found = {name: getattr(nv, name) for name in nv.__all__ if callable(getattr(nv, name))}
    for cls in (nv.Newsvendor, nv.Noise, nv.Solution):
        methods = inspect.getmembers(cls, inspect.isfunction)
        found |= {f"{cls.__name__}.{name}": m for name, m in methods if name[0] != "_"}
    return found | {f"Noise.{name}": getattr(nv.Noise, name) for name in ("mean", "std", "support")}


@pytest.mark.parametrize("name", documented())
def test_each_public_name_has_an_example_that_runs(name, monkeypatch, pyplot):
    monkeypatch.chdir(ROOT)
    assert_runs(inspect.cleandoc(documented()[name].__doc__), name, {"nv": nv, "np": np})


@pytest.mark.parametrize("script", FIGURES, ids=lambda path: path.stem)
def test_each_figure_draws(script, pyplot):
    runpy.run_path(script)
    lines = [line.get_ydata() for ax in pyplot.gcf().axes for line in ax.lines]
    assert sum(len(y) > 20 and np.isfinite(y).all() for y in lines) >= 3
