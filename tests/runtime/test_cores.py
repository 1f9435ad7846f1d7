"""The default number of threads."""

from math import inf

import pytest

from nvfast._runtime import cores


@pytest.mark.parametrize(
    ("files", "expected"),
    [
        ({}, inf),
        ({"sys/fs/cgroup/cpu.max": "max 100000\n"}, inf),
        ({"sys/fs/cgroup/cpu.max": "150000 100000\n"}, 1.5),
        (
            {
                "proc/self/cgroup": "0::/pods/one\n",
                "sys/fs/cgroup/pods/cpu.max": "200000 100000\n",
                "sys/fs/cgroup/pods/one/cpu.max": "400000 100000\n",
            },
            2,
        ),
        (
            {
                "proc/self/cgroup": "4:cpu,cpuacct:/job\n3:memory:/other\n",
                "sys/fs/cgroup/cpu/cpu.cfs_quota_us": "-1\n",
                "sys/fs/cgroup/cpu/cpu.cfs_period_us": "100000\n",
                "sys/fs/cgroup/cpu/job/cpu.cfs_quota_us": "50000\n",
                "sys/fs/cgroup/cpu/job/cpu.cfs_period_us": "100000\n",
            },
            0.5,
        ),
    ],
)
def test_the_quota_of_a_container(tmp_path, files, expected):
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert cores.quota(tmp_path) == expected


@pytest.mark.parametrize(
    ("quota", "asked", "expected"),
    [(inf, "", 8), (2.5, "", 3), (0.2, "", 1), (inf, "4,2", 4), (2, "4", 2), (inf, "all", 8)],
)
def test_the_least_limit_holds(monkeypatch, quota, asked, expected):
    monkeypatch.setattr(cores.os, "sched_getaffinity", lambda _: range(8), raising=False)
    monkeypatch.setattr(cores, "quota", lambda: quota)
    monkeypatch.setenv("OMP_NUM_THREADS", asked)
    assert cores.usable_cores() == expected
