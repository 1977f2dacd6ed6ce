import json
import subprocess
import sys

import pytest

from benchmarks.__main__ import SECTIONS
from benchmarks.measuring import ROOT
from benchmarks.page import PAGE, with_tables
from benchmarks.peers.jobs import describe
from benchmarks.tables import Table, verdict
from benchmarks.workloads import workload_model


def command(*arguments):
    return subprocess.run([sys.executable, "-m", "benchmarks", *arguments], cwd=ROOT, capture_output=True, text=True)


def test_a_section_is_printed_and_saved(tmp_path):
    done = command("machine", "--out", str(tmp_path / "out.json"))
    (table,) = json.loads((tmp_path / "out.json").read_text())
    assert done.returncode == 0
    assert Table(**table).markdown() in done.stdout


def test_a_miss_sets_the_exit_status(tmp_path):
    (tmp_path / "in.json").write_text(json.dumps([{"key": "speed", "columns": [""], "rows": [[verdict(False)]]}]))
    done = command("--saved", str(tmp_path / "in.json"))
    assert done.returncode == 1
    assert "1 in speed" in done.stdout


def test_missing_peers_come_with_instructions(tmp_path):
    done = command("--peers", str(tmp_path / "python"))
    assert done.returncode == 2
    assert "pip install strengths" in done.stderr


def test_a_table_replaces_only_its_own_place():
    page = PAGE.read_text(encoding="utf-8")
    first, second = (Table("speed", ["a"], [[cell]]) for cell in ("first", "second"))
    rewritten = with_tables(with_tables(page, [first]), [second])
    assert rewritten == with_tables(page, [second])
    assert second.markdown() in rewritten
    assert rewritten.split("## Accuracy")[1] == page.split("## Accuracy")[1]


def test_the_page_has_a_place_for_every_section():
    page = PAGE.read_text(encoding="utf-8")
    assert [name for name in SECTIONS if f"\n| `{name}` |" not in page and f"<!-- table {name} -->" not in page] == []


def test_a_summary_keeps_the_misses_the_least_likely_error_and_the_version():
    cases = [["noisy", "+9.00 ± 5.00%", verdict(True)], ["biased", "-2.00 ± 0.01%", verdict(False)]]
    jobs = [["a", "1.5×", "2×", "1.7×", verdict(False)], ["b", "1.9×", "2×", "1.7×", verdict(True)]]
    tables = [
        Table("accuracy", ["case", "worst mean", ""], cases, version="v1"),
        Table("threads", ["job", "speed-up", "separate jobs", "target", ""], jobs, version="v2"),
    ]
    page = "| `accuracy` | Errors | old | v0 |\n| `threads` | Gain | old | v0 |\n| `sparse` | Few | old | v0 |"
    assert with_tables(page, tables).splitlines() == [
        "| `accuracy` | Errors | 1 of 2 pass <br>worst mean -2.00 ± 0.01% (biased) <br>biased **misses** | v1 |",
        "| `threads` | Gain | a: 1.5×, separate jobs 2× (**misses** 1.7×) <br>b: 1.9×, separate jobs 2× | v2 |",
        "| `sparse` | Few | old | v0 |",
    ]


@pytest.mark.parametrize(
    ("name", "size"), [("diffusion", 1e6), ("fisher", 1e3), ("gray-scott", 5000), ("binding", None)]
)
def test_the_peers_start_from_our_counts(name, size):
    ours = workload_model(name, size).simulate(times=[0], seed=1)
    for species, counts in describe(name, size)["start"].items():
        assert ours[species].values[0, 0].T.ravel().tolist() == counts
