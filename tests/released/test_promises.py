"""Programs written against a release keep working, and what it stored opens whole."""

import json
import pickle

import numpy as np
import pytest
from released.record import HERE, interface

import nvfast as nv

RELEASES = sorted(path.stem for path in HERE.glob("*.json"))
pytestmark = [
    pytest.mark.parametrize("release", RELEASES),
    pytest.mark.filterwarnings("ignore::nvfast.SolveWarning"),
]


@pytest.fixture(scope="module")
def today():
    return interface()


def promised(release):
    return json.loads((HERE / f"{release}.json").read_text())


def stored(release):
    return pickle.loads((HERE / f"{release}.pickle").read_bytes())


def test_every_name_takes_the_arguments_that_it_took(release, today):
    for name, before in promised(release)["names"].items():
        now = today["names"][name]
        positional = [argument for argument in before if argument[1].startswith("POSITIONAL")]
        assert now[: len(positional)] == positional, name
        assert all(argument in now for argument in before if argument[1] != "VAR_KEYWORD"), name
        assert all("_empty" not in argument[2] for argument in now if argument not in before), name


def test_flags_columns_statuses_and_the_c_interface(release, today):
    before = promised(release)
    for flag, (default, choices) in before["flags"].items():
        assert today["flags"][flag][0] == default, flag
        assert set(choices) <= set(today["flags"][flag][1]), flag
    for command, columns in before["columns"].items():
        assert today["columns"][command][: len(columns)] == columns
    assert set(before["c"]) <= set(today["c"])
    assert before["statuses"].items() <= today["statuses"].items()


def assert_figures(solution, figures, tolerance):
    for name, values in figures.items():
        found = solution.to_dict()[name]
        np.testing.assert_allclose(found, values, tolerance, tolerance, err_msg=name)


def test_stored_solutions_keep_their_figures_and_reasons(release):
    record = stored(release)
    for solutions in (record["solutions"], map(pickle.loads, record["unread"])):
        for solution, figures, notes in zip(
            solutions, record["figures"], record["notes"], strict=True
        ):
            assert_figures(solution, figures, 1e-9)
            assert solution.notes().tolist() == notes


def test_stored_problems_give_the_same_answers(release):
    record = stored(release)
    for problem, figures, notes in zip(
        record["problems"], record["figures"], record["notes"], strict=False
    ):
        solution = problem.solve()
        assert_figures(solution, figures, 1e-6)  # a peak's place is less sharp than its height
        np.testing.assert_allclose(solution.objective, figures["objective"], 1e-10)
        assert solution.notes().tolist() == notes


def test_stored_analyses_fits_and_lazy_solutions(release):
    record = stored(release)
    texts = [text.replace(" doubt=", " alpha=") for text in record["texts"]]  # of Counts
    assert [repr(other) for other in record["others"]] == texts
    for fit in record["others"]:
        if isinstance(fit, nv.Regression | nv.GeneralFit | nv.PooledFit):
            assert nv.Newsvendor(fit.demand, cost=0.5).solve(price=2).success.any()
    lazy, figures = record["lazy"]
    assert_figures(pickle.loads(lazy).compute(), figures, 1e-9)


def test_a_stored_fit_and_a_stored_solver(release):
    record = stored(release)
    if "fit" not in record:
        pytest.skip("this release could store neither")
    unread, items, elasticity, slope = record["fit"]
    fit = pickle.loads(unread)
    assert list(fit.items["product"]) == items
    np.testing.assert_allclose([fit.elasticity, fit.additive.slope], [elasticity, slope], 1e-9)
    solver, arguments, answer = record["solver"]
    assert solver(*arguments) == pytest.approx(answer, rel=1e-6)
