import sys

import pytest

from zxcontract import machine

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="reads Linux's limits")

VERSION_2 = {
    "self/cgroup": "0::/pod/app\n",
    "pod/app/memory.max": "max\n",
    "pod/app/cpu.max": "max 100000\n",
    "pod/memory.max": "5000\n",
    "pod/memory.current": "3000\n",
    "pod/memory.stat": "file 900\nactive_file 200\ninactive_file 300\n",
    "pod/cpu.max": "250000 100000\n",
}
VERSION_1 = {
    "self/cgroup": "4:memory:/hidden\n1:cpu,cpuacct:/hidden\n",
    "memory/memory.limit_in_bytes": "5000\n",
    "memory/memory.usage_in_bytes": "3000\n",
    "memory/memory.stat": "inactive_file 7\ntotal_active_file 400\ntotal_inactive_file 100\n",
    "cpu/cpu.cfs_quota_us": "250000\n",
    "cpu/cpu.cfs_period_us": "100000\n",
}
UNLIMITED = VERSION_1 | {"memory/memory.limit_in_bytes": "9223372036854771712\n", "cpu/cpu.cfs_quota_us": "-1\n"}
HIDDEN_ANCESTOR = UNLIMITED | {"memory/memory.stat": "hierarchical_memory_limit 4000\ntotal_active_file 250\n"}


@pytest.mark.parametrize(
    ("files", "expected"),
    [
        (VERSION_2, (2500, 3)),
        (VERSION_1, (2500, 3)),
        (UNLIMITED, (102400, 64)),
        (HIDDEN_ANCESTOR, (1250, 64)),
        (VERSION_2 | {"pod/memory.high": "max\n"}, (2500, 3)),
        (VERSION_2 | {"pod/memory.high": "2800\n"}, (300, 3)),
        (VERSION_2 | {"pod/memory.high": "2000\n"}, (0, 3)),
        (VERSION_2 | {"pod/app/memory.high": "1000\n", "pod/app/memory.current": "600\n"}, (400, 3)),
    ],
)
def test_container_limits_count(tmp_path, monkeypatch, files, expected):
    for name, text in (files | {"meminfo": "MemTotal: 900 kB\nMemAvailable: 100 kB\n"}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    monkeypatch.setattr(machine, "_PROC", str(tmp_path))
    monkeypatch.setattr(machine, "_CGROUPS", str(tmp_path))
    monkeypatch.setattr(machine.os, "sched_getaffinity", lambda _: range(64))
    for cached in ("_memory_limits", "_core_quotas"):
        monkeypatch.setattr(machine, cached, getattr(machine, cached).__wrapped__)
    assert (machine.available_memory(), machine.available_threads()) == expected


def test_a_system_without_linuxs_files_gets_the_whole_machine(tmp_path, monkeypatch):
    import psutil

    monkeypatch.setattr(machine, "_PROC", str(tmp_path))
    monkeypatch.delattr(machine.os, "sched_getaffinity")
    monkeypatch.setattr(machine.resource, "getrlimit", lambda _: (machine.resource.RLIM_INFINITY,) * 2)
    for cached in ("_memory_limits", "_core_quotas"):
        monkeypatch.setattr(machine, cached, getattr(machine, cached).__wrapped__)
    resident = psutil.Process().memory_info().rss
    assert machine.available_memory() == psutil.virtual_memory().total
    assert machine.available_threads() == psutil.cpu_count()
    assert machine.resident_bytes() > 0.9 * resident


def test_the_limits_and_size_of_the_process_count(python):
    program = """
import resource
from zxcontract.machine import *
os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
mapped = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (mapped + 2**28, mapped + 2**28))
before = resident_bytes()
block = np.ones(2**23)
print(available_threads(), available_memory() / 2**20, (resident_bytes() - before) / 2**20)
"""
    assert [float(word) for word in python(program).stdout.split()] == pytest.approx([1, 192, 64], rel=0.1)
