import math

import pytest

from solver_core.driver import cores

V1 = {"cpu/cpu.cfs_period_us": "100000\n"}


@pytest.mark.parametrize(
    ("files", "quota"),
    [
        ({}, math.inf),
        ({"cpu.max": "max 100000\n"}, math.inf),
        ({"cpu.max": "250000 100000\n"}, 2.5),
        ({"pod/worker/cpu.max": "300000 100000", "pod/cpu.max": "100000 50000"}, 2),
        ({"other/cpu.max": "100000 100000"}, math.inf),
        ({**V1, "cpu/cpu.cfs_quota_us": "50000\n"}, 0.5),
        ({**V1, "cpu/cpu.cfs_quota_us": "-1\n"}, math.inf),
    ],
)
def test_the_tightest_quota_over_our_group_holds(tmp_path, files, quota):
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert cores.cpu_quota(tmp_path, ["4:memory:/other", "0::/pod/worker"]) == quota


@pytest.mark.parametrize(("quota", "usable"), [(math.inf, 8), (64, 8), (3.2, 3), (0.1, 1)])
def test_usable_cores_keep_to_the_affinity_mask_and_the_quota(monkeypatch, quota, usable):
    monkeypatch.setattr(cores.os, "sched_getaffinity", lambda _: set(range(8)), raising=False)
    monkeypatch.setattr(cores, "cpu_quota", lambda *_: quota)
    assert cores.usable_cores() == usable
