"""Checkpoints, interrupts and executors."""

import json
import multiprocessing
import os
import shutil
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path

import pytest
from distributed import Client, LocalCluster

import drofast as dr
from drofast._studies.sweep import execution

CALL = """dr.sweep(dr.Normal((40, 80), 10), dr.Newsvendor(2, 7), truth={"mean": 50}, n_obs=[5, 20],
                   methods=["bayes", "plug_in"], **{"replications": 100_000, **options})"""


def run(**options):
    return eval(CALL, {"dr": dr, "options": options})


def wait_for_blocks(path, count):
    deadline = time.monotonic() + 300
    while not (path.exists() and path.read_bytes().count(b"\n") > count):
        assert time.monotonic() < deadline
        time.sleep(0.005)


def test_a_checkpoint_cut_anywhere_resumes_to_the_same_table(tmp_path):
    path, expected = tmp_path / "run.jsonl", run().table
    assert run(checkpoint=path).table.equals(expected)
    whole = path.read_bytes()
    for length in [0, *range(whole.index(b"\n"), len(whole), 211), len(whole) - 1]:
        path.write_bytes(whole[:length])
        assert run(checkpoint=path).table.equals(expected)


def test_finished_blocks_are_not_redone_and_altered_ones_are(tmp_path, monkeypatch):
    path = tmp_path / "run.jsonl"
    first = run(checkpoint=path, keep_costs=True)
    path.write_bytes(
        path.read_bytes().replace(b'"block": 6, "tallies": [[3', b'"block": 6, "tallies": [[4')
    )
    redone, simulate = [], execution.simulate
    monkeypatch.setattr(
        execution, "simulate", lambda block: redone.append(block) or simulate(block)
    )
    for _ in range(2):
        again = run(checkpoint=path, keep_costs=True)
        assert again.table.equals(first.table)
        assert again.costs.equals(first.costs)
        assert len(redone) == 2


@pytest.mark.parametrize(
    "other", [{"seed": 1}, {"replications": 11}, {"bounds": (0, 60)}, {"alpha": 0.1}]
)
def test_a_checkpoint_from_other_settings_is_refused_and_kept(tmp_path, other):
    path = tmp_path / "run.jsonl"
    run(checkpoint=path, replications=10)
    before = path.read_bytes()
    with pytest.raises(ValueError, match=rf"other settings \({next(iter(other))}\)"):
        run(checkpoint=path, **{"replications": 10} | other)
    assert path.read_bytes() == before


@pytest.mark.parametrize(
    ("content", "text"),
    [
        (b"a,b\n1,2\n", "not a sweep checkpoint"),
        (b"\x80\x04\x95", "not a sweep checkpoint"),
        (b"[1]", "not a sweep checkpoint"),
        (b'{"format": "drofast sweep checkpoint", "version": 3}\n', "format version 3"),
    ],
)
def test_other_files_are_refused_and_kept(tmp_path, content, text):
    path = tmp_path / "precious"
    path.write_bytes(content)
    with pytest.raises(ValueError, match=text):
        run(checkpoint=path)
    assert path.read_bytes() == content


def test_a_version_1_checkpoint_opens(tmp_path):
    """The stored file has the first cell's block; the second cell is still to do."""
    path = shutil.copy(Path(__file__).parents[1] / "data/checkpoint_v1.jsonl", tmp_path)
    stored = json.loads(Path(path).read_text().splitlines()[1])["tallies"]
    table = run(checkpoint=path, replications=50).table
    assert table["mean_regret"][:2].to_list() == [tally[6] for tally in stored]
    assert table["replications"].to_list() == [50] * 4


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGINT])
def test_a_stopped_process_resumes(tmp_path, how):
    options = {"replications": 3_000_000, "checkpoint": str(tmp_path / "run.jsonl")}
    listen = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)"
    code = f"{listen}; import drofast as dr; {options=!s}; {CALL}"
    with subprocess.Popen([sys.executable, "-c", code], stderr=subprocess.DEVNULL) as process:
        wait_for_blocks(tmp_path / "run.jsonl", 3)
        process.send_signal(how)
    assert process.returncode == -how
    assert run(**options).table.equals(run(replications=3_000_000).table)


def test_executors_give_the_same_table_and_start_no_threads(monkeypatch):
    expected = run().table
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as processes:
        assert run(executor=processes).table.equals(expected)
    monkeypatch.setattr("drofast._engine.threads.parallel_loop", None)
    with ThreadPoolExecutor(3) as threads:
        assert run(executor=threads).table.equals(expected)


@pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore::DeprecationWarning")
def test_a_dask_cluster_survives_a_killed_worker(tmp_path):
    path, size = tmp_path / "run.jsonl", {"replications": 3_000_000}
    expected = run(**size).table
    local = {
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "local_directory": str(tmp_path),
    }
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster,
        Client(cluster) as client,
    ):
        victim, done_at_kill = next(iter(client.run(os.getpid).values())), []

        def kill():
            wait_for_blocks(path, 5)
            os.kill(victim, signal.SIGKILL)
            done_at_kill.append(path.read_bytes().count(b"\n"))

        killer = threading.Thread(target=kill)
        killer.start()
        table = run(executor=client, checkpoint=path, **size).table
        killer.join()
    assert done_at_kill[0] < path.read_bytes().count(b"\n")
    assert table.equals(expected)
