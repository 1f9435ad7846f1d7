"""Plans on a Dask cluster of two worker processes, on this machine's loopback."""

import os
import signal
import time

import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pytest
from distributed import Client, LocalCluster, wait

import nvfast as nv
from nvfast.cli import main

from shops import DAYS, shop

OPTIONS = {"item": "item", "price": "price", "units": "units", "cost_ratio": 0.6}


@pytest.fixture(scope="module")
def client():
    with (
        LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
        ) as cluster,
        Client(cluster) as client,
    ):
        yield client


@pytest.fixture(scope="module")
def sales():
    """Each item is spread over every partition, and has a trend, so the order of rows matters."""
    rng = np.random.default_rng(0)
    week, item = np.divmod(np.arange(60 * 400), 400)
    price = rng.uniform(2, 4, len(item))
    units = 500 * price**-2.5 * rng.lognormal(0.02 * week, 0.2)
    return pd.DataFrame({"item": [f"{i:04}" for i in item], "price": price, "units": units})


def assert_equals_local(plan, sales):
    ordered = plan.sort_values("item").reset_index(drop=True)
    pd.testing.assert_frame_equal(
        ordered, nv.plan(sales, **OPTIONS), check_dtype=False, check_exact=True
    )


def test_a_dask_frame_gives_the_local_plan(client, sales):
    assert_equals_local(nv.plan(dd.from_pandas(sales, npartitions=5), **OPTIONS).compute(), sales)


def test_what_concerns_the_whole_file_is_the_same_on_dask(client):
    """A closed weekday, slow items, words, rivals and a date order that one partition settles."""
    rng = np.random.default_rng(1)
    frame = shop(rng, DAYS[:90], 24, level=np.repeat([1.5, 80], 12)[:, None])
    frame = frame[frame.date.dt.day_of_week < 6].sort_values("date", kind="stable")
    frame = frame.assign(
        date=frame.date.dt.strftime("%d/%m/%Y"),
        aisle=frame.item % 4,
        display=rng.choice(["none", "end", "front"], len(frame)),
    ).reset_index(drop=True)
    options = OPTIONS | {"date": "date", "rivals": "aisle", "covariates": "display"}
    lazy = dd.from_pandas(frame, npartitions=12)
    plan = nv.plan(lazy, **options).compute().sort_values("item").reset_index(drop=True)
    pd.testing.assert_frame_equal(
        plan, nv.plan(frame, **options), check_dtype=False, check_exact=True
    )
    assert set(plan.model) == {"pooled", "count"}
    far, near = (nv.fit(data, **options) for data in (lazy, frame))
    np.testing.assert_allclose(far.elasticity, near.elasticity, rtol=1e-9)
    np.testing.assert_array_equal(far.additive.slope, near.additive.slope)
    far, near = (nv.backtest(data, **options, rolling=True) for data in (lazy, frame))
    pd.testing.assert_frame_equal(far, near, check_dtype=False, check_exact=True)


def test_dask_arrays_give_the_local_solution(client):
    import dask.array as da

    demand, cost = nv.Additive(nv.Linear(35, 1), nv.Gamma(5, 2)), np.linspace(5, 15, 1000)
    lazy, local = (nv.Newsvendor(demand, cost=c).solve() for c in (da.from_array(cost, 250), cost))
    np.testing.assert_array_equal(lazy.compute().price, local.price)


def test_the_command_with_and_without_a_scheduler(client, sales, tmp_path):
    (tmp_path / "sales").mkdir()
    for i in range(12):
        sales[2000 * i : 2000 * (i + 1)].to_parquet(tmp_path / "sales" / f"part.{i}.parquet")
    command = [
        "plan",
        str(tmp_path / "sales"),
        "--item=item",
        "--price=price",
        "--units=units",
        "--cost-ratio=0.6",
    ]
    assert main([*command, "-o", str(tmp_path / "local.csv")]) == 0
    assert (
        main(
            [*command, "-o", str(tmp_path / "cluster.csv"), "--scheduler", client.scheduler.address]
        )
        == 0
    )
    assert (tmp_path / "cluster.csv").read_text() == (tmp_path / "local.csv").read_text()
    assert_equals_local(
        pl.read_csv(tmp_path / "local.csv", schema_overrides={"item": pl.String})
        .fill_null("")
        .to_pandas(),
        sales,
    )


def test_partitions_keep_their_leading_zeros(client, sales, tmp_path):
    for name, item in (("007", "0001"), ("07", "0002"), ("7", "0003")):
        (tmp_path / f"sales/item={name}").mkdir(parents=True)
        own = sales[sales.item == item].drop(columns="item")
        own.to_parquet(tmp_path / f"sales/item={name}/0.parquet", index=False)
    command = ["plan", str(tmp_path / "sales"), "--item=item", "--price=price", "--units=units"]
    main(
        [
            *command,
            "--cost=1",
            "-o",
            str(tmp_path / "a.pq"),
            "--scheduler",
            client.scheduler.address,
        ]
    )
    assert pl.read_parquet(tmp_path / "a.pq")["item"].to_list() == ["007", "07", "7"]


@pytest.mark.slow
def test_a_worker_is_killed_midway(client, sales):
    plan = client.persist(nv.plan(dd.from_pandas(sales, npartitions=40), **OPTIONS))
    pids, parts = client.run(os.getpid), client.futures_of(plan)
    first = next(iter(wait(parts, timeout=120, return_when="FIRST_COMPLETED").done))
    victim = client.who_has([first])[first.key][0]
    assert not all(part.done() for part in parts)
    os.kill(pids[victim], signal.SIGKILL)
    deadline = time.monotonic() + 60
    while victim in client.nthreads() and time.monotonic() < deadline:
        time.sleep(0.05)
    assert victim not in client.nthreads()
    assert_equals_local(plan.compute(), sales)
