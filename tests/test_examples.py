"""The example scripts print their papers' figures, and the manual's examples run."""

import doctest
import importlib
import re
import runpy
import shlex

import pytest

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


@pytest.mark.parametrize("name", PRINTED)
def test_each_paper(name, capsys):
    runpy.run_path(ROOT / "examples" / f"{name}.py")
    assert re.search(PRINTED[name], capsys.readouterr().out)


@pytest.mark.parametrize(
    "page", [p for p in PAGES if ">>>" in p.read_text("utf-8")], ids=lambda p: p.name
)
def test_python_in_the_manual(page, monkeypatch):
    monkeypatch.chdir(ROOT)
    text = page.read_text("utf-8").replace("```", "\n")
    test = doctest.DocTestParser().get_doctest(text, {}, page.name, str(page), 0)
    assert (
        doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
        .run(test)
        .failed
        == 0
    )


def test_commands_in_the_manual(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = "\n".join(page.read_text("utf-8") for page in PAGES).replace("\\\n", " ")
    commands = re.findall(r"nvfast ((?:solve|plan|backtest) examples/[^\n`]*)", text)
    assert len(commands) >= 5
    for command in commands:
        name, path, *flags = shlex.split(command)
        assert main([name, str(ROOT / path), *flags, "--strict"]) == 0, command


@pytest.mark.parametrize("name", ["problem", "noise", "curves", "risk"])
def test_docstrings(name):
    result = doctest.testmod(importlib.import_module(f"nvfast.{name}"))
    assert result.attempted and not result.failed
