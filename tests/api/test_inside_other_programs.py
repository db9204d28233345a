"""Threads, processes, caches and interrupts. Each case runs in a process of its own."""

import importlib
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import numba
import numpy as np
import pytest
from samples import PAPER, STOCKING

import drofast as dr
from drofast._engine.linking import linked

PRELUDE = """
import numpy as np
import drofast as dr

def job(seed=0):
    data = np.random.default_rng(seed).normal(50, 10, (20_000, 12))
    single = dr.solve(data[0], dr.Normal(sd=10), dr.Newsvendor(2, 10)).x
    return single + dr.solve(data, dr.Normal(sd=10), dr.Newsvendor(2, 10)).x.sum().item()
"""
SCOPE = {}
exec(PRELUDE, SCOPE)


def start(tmp_path, body, **environment):
    script = tmp_path / "script.py"
    if not script.exists():
        script.write_text(f"{PRELUDE}\nif __name__ == '__main__':\n{body}")
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen([sys.executable, script], env=os.environ | environment, **pipes)


def finish(process):
    try:
        out, err = process.communicate(timeout=400)
    finally:
        process.kill()
    assert process.returncode == 0, err
    return out.split()


def answers(count):
    return [repr(SCOPE["job"](seed)) for seed in range(count)]


@pytest.mark.parametrize("layer", ["workqueue", "omp"])
def test_eight_threads_at_once(tmp_path, layer):
    body = """
    import numba
    from concurrent.futures import ThreadPoolExecutor
    with ThreadPoolExecutor(8) as pool:
        print(*pool.map(job, range(64)), numba.threading_layer())
    """
    outcome = finish(start(tmp_path, body, NUMBA_THREADING_LAYER=layer, NUMBA_NUM_THREADS="2"))
    assert outcome == [*answers(64), layer]


@pytest.mark.parametrize("layer", ["workqueue", "omp"])
@pytest.mark.parametrize("how", ["fork", "spawn"])
def test_a_pool_after_a_parallel_call(tmp_path, how, layer):
    body = f"""
    import multiprocessing
    job()
    with multiprocessing.get_context("{how}").Pool(2) as pool:
        print(*pool.map(job, range(4)), job())
    """
    assert finish(start(tmp_path, body, NUMBA_THREADING_LAYER=layer)) == answers(4) + answers(1)


def test_joblib(tmp_path):
    body = """
    from joblib import Parallel, delayed
    job()
    print(*Parallel(2)(delayed(job)(seed) for seed in range(4)))
    """
    assert finish(start(tmp_path, body)) == answers(4)


def test_four_processes_fill_a_cold_cache_and_a_fifth_reads_it(tmp_path):
    cache = {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    processes = [start(tmp_path, "    print(job())", **cache) for _ in range(4)]
    assert [finish(process) for process in processes] == [answers(1)] * 4
    stamps = {path: path.stat().st_mtime_ns for path in tmp_path.rglob("*.nb?")}
    assert finish(start(tmp_path, "", **cache)) == answers(1)
    assert {path: path.stat().st_mtime_ns for path in tmp_path.rglob("*.nb?")} == stamps
    # Only what the call needs was compiled.
    modules = {path.name.partition(".")[0] for path in stamps}
    assert "normal" in modules
    assert modules.isdisjoint({"layout", "weibull", "pivots"})


def copy_of_package(tmp_path):
    ignored = shutil.ignore_patterns("__pycache__")
    return shutil.copytree(Path(dr.__file__).parent, tmp_path / "site/drofast", ignore=ignored)


SCORE = "    print(dr.expected_loss(0, dr.Normal(0, 1), dr.Newsvendor(1, 1)))"


def test_an_edit_to_a_callee_never_runs_stale_code(tmp_path):
    callee = copy_of_package(tmp_path) / "_kernels/special/gaussian.py"
    where = {"PYTHONPATH": str(tmp_path / "site"), "NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    (before,) = finish(start(tmp_path, SCORE, **where))
    callee.write_text(callee.read_text().replace("2.0 * math.pi", "8.0 * math.pi"))
    (after,) = finish(start(tmp_path, SCORE, **where))
    assert (float(before), float(after)) == pytest.approx(np.sqrt(2 / np.pi) / np.array([1, 2]))


def test_no_writable_folder_and_no_home(tmp_path):
    # Files where the cache folders would go block them for every user, unlike permissions.
    for folder in [path for path in copy_of_package(tmp_path).rglob("*") if path.is_dir()]:
        (folder / "__pycache__").touch()
    nowhere = dict.fromkeys(["HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], f"{os.devnull}/none")
    (score,) = finish(start(tmp_path, SCORE, PYTHONPATH=str(tmp_path / "site"), **nowhere))
    assert float(score) == pytest.approx(np.sqrt(2 / np.pi))
    assert not list(tmp_path.rglob("*.nb?"))


def test_a_generic_processor_gives_the_same_answers(tmp_path):
    (found,) = finish(
        start(tmp_path, "    print(job())", NUMBA_CPU_NAME="generic", NUMBA_CACHE_DIR=str(tmp_path))
    )
    assert float(found) == pytest.approx(SCOPE["job"](), rel=1e-13)


def test_ctrl_c_ends_a_long_batch_and_leaves_the_solver_usable(tmp_path):
    body = """
    import signal
    signal.signal(signal.SIGINT, signal.default_int_handler)
    data = np.random.default_rng(0).normal(50, 10, (2_000_000, 3))
    slow = dr.Normal(), dr.Newsvendor(2, 10)
    dr.solve(data[:50], *slow, rule=dr.Trapezoid(500))
    try:
        print("started", flush=True)
        dr.solve(data, *slow, rule=dr.Trapezoid(500))  # for about an hour
    except KeyboardInterrupt:
        print(job())
    """
    process = start(tmp_path, body)
    assert process.stdout.readline() == "started\n"
    with pytest.raises(subprocess.TimeoutExpired):
        process.wait(0.5)
    process.send_signal(signal.SIGINT)
    assert finish(process) == answers(1)


def test_the_callers_state_is_left_alone():
    data = np.tile(PAPER, (9000, 1))
    flags, costs = data > 60, np.full(9000, 9.0)

    def state():
        settings = numba.get_num_threads(), numba.config.THREADING_LAYER, np.geterr()
        legacy = np.random.get_state()[1].tolist()  # noqa: NPY002
        return data.tobytes(), flags.tobytes(), costs.tobytes(), settings, legacy, dict(os.environ)

    importlib.import_module("polars")  # which sets a variable for its allocator
    before = state()
    dr.solve(data, dr.Weibull(), dr.Newsvendor(1, costs), "plug_in", censored=flags)
    dr.sweep(dr.Normal(sd=10), STOCKING, truth={"mean": 50}, n_obs=5, replications=100)
    assert state() == before


def test_other_dtypes_and_layouts_compile_nothing():
    data = np.rint(np.tile(PAPER, (9000, 1)))
    dr.solve(data, dr.Normal(), STOCKING)
    frozen = data.copy()
    frozen.flags.writeable = False
    plans = len(linked)
    with numba.core.event.install_recorder("numba:compile") as compilations:
        for variant in (data.astype(np.float32), data.astype(int), data[::2, ::-1], frozen):
            assert dr.solve(variant, dr.Normal(), STOCKING).success.all()
    assert (compilations.buffer, len(linked)) == ([], plans)


def test_warmup_leaves_nothing_to_compile_and_the_command_announces_compiling(tmp_path, command):
    assert "kernels are ready" in command("warmup --family poisson").out
    Path("in.csv").write_text("demand\n3\n5\n4\n")
    call = [sys.executable, "-m", "drofast", "newsvendor", "in.csv", "--service-level", "0.9"]

    def notices(*more, **environment):
        done = subprocess.run(
            [*call, *more], env=os.environ | environment, capture_output=True, text=True, check=True
        )
        return done.stderr.count("compiling")

    assert notices("--family", "poisson", "--method", "region_minimax", "--prior", "jeffreys") == 0
    assert notices("--known", "sd=1", NUMBA_CACHE_DIR=str(tmp_path / "cold")) == 1


def test_tables_in_a_forked_child(tmp_path):
    body = """
    import multiprocessing, pandas, polars, pyarrow
    loss, rng = dr.Newsvendor(2, 10), np.random.default_rng(0)
    columns = {"k": list("abcd") * 50_000, "v": rng.normal(50, 5, 200_000)}
    columns |= {"day": np.arange(200_000)[::-1] // 4, "out": columns["v"] > 70}
    frames = pandas.DataFrame(columns), polars.DataFrame(columns), pyarrow.table(columns)
    frames[1].group_by("k").len()  # starts the threads that a child lacks
    options = {"value": "v", "by": ["k", "out"], "date": "day", "last": 9, "errors": "ignore"}
    history = columns["v"].reshape(1000, -1)

    def report():
        tables = [dr.solve_frame(frame, "normal", loss, **options) for frame in frames]
        study = dr.sweep(dr.Normal(sd=5), loss, truth={"mean": 50}, n_obs=5, keep_costs=True)
        replay = dr.backtest(history, loss, window=10)
        sums = [np.asarray(table["x"])[0] for table in tables]
        sums += [study.costs["cost"].to_numpy().sum(), replay.by_series["mean_cost"][-1]]
        print(*sums, dr.solve(history, dr.Normal(), loss).to_frame()["x"][0], flush=True)

    report()
    child = multiprocessing.get_context("fork").Process(target=report, daemon=True)
    child.start()
    child.join(120)
    assert child.exitcode == 0
    """
    printed = finish(start(tmp_path, body))
    assert printed[:6] == printed[6:]
    assert np.isfinite(np.array(printed, float)).sum() == 12
