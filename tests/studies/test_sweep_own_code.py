"""Users' code in a sweep's checkpoint, and on its workers."""

import functools
import json
import multiprocessing
import shutil
import subprocess
import sys
import threading
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import pytest
from bindings import WAYS, bound_in_turn
from distributed import Client, LocalCluster
from scipy import stats

import drofast as dr
from drofast._studies.sweep import execution

pytestmark = pytest.mark.filterwarnings("ignore:.*slow reference path:drofast.SolveWarning")
REFUSED, WEIGHT = "other settings .*left as it is", 1.0


def run(expected, **options):
    options = {"truth": {"mean": 50}, "n_obs": [10, 20], "methods": "plug_in"} | options
    loss = dr.CustomLoss(expected=expected, convex=True)
    return dr.sweep(dr.Normal((40, 80), 10), loss, replications=2, **options).table


def weighted(x, mean, sd, weight):
    return weight * (x - mean) ** 2


def by_a_global(x, mean, sd):
    return WEIGHT * (x - mean) ** 2


@pytest.fixture
def blocks_run(monkeypatch):
    cells, simulate = [], execution.simulate
    monkeypatch.setattr(
        execution, "simulate", lambda block: cells.append(block.cell_index) or simulate(block)
    )
    return cells


@pytest.mark.parametrize("way", WAYS)
def test_a_checkpoint_resumes_only_with_the_same_value(tmp_path, way):
    """The value matters only where no replication goes, so running one cannot tell."""
    body, path = "(x - mean) ** 2 + K * max(x - 1e4, 0)", tmp_path / "run.jsonl"
    losses = bound_in_turn(way, "x, mean, sd", body, (1.0, 100.0, 1.0))
    table, before = run(next(losses), checkpoint=path), path.read_bytes()
    with pytest.raises(ValueError, match=REFUSED):
        run(next(losses), checkpoint=path)
    assert run(next(losses), checkpoint=path).equals(table)
    assert path.read_bytes() == before


def test_estimators_and_samplers_count_too(tmp_path):
    def around(sample, alpha, reach):
        return {}, {"mean": (sample.mean() - reach, sample.mean() + reach)}

    def draw(rng, size, mean, spread):
        return rng.normal(mean, spread, size)

    def with_estimator(value):
        return {"estimators": functools.partial(around, reach=value), "methods": "region_bayes"}

    def with_sampler(value):
        sample = functools.partial(
            lambda rng, size, mean, sd, by: draw(rng, size, mean, by), by=value
        )
        density = lambda y, mean, sd: -(((y - mean) / sd) ** 2) / 2  # noqa: E731
        return {"truth": dr.CustomFamily(density, {"mean": 50, "sd": 10}, sample=sample)}

    for options in (with_estimator, with_sampler):
        path = tmp_path / options.__name__
        table = run(by_a_global, checkpoint=path, **options(5))
        assert run(by_a_global, checkpoint=path, **options(5)).equals(table)
        with pytest.raises(ValueError, match=REFUSED):
            run(by_a_global, checkpoint=path, **options(6))


def test_only_what_is_not_proved_the_same_is_run_again(tmp_path, blocks_run):
    source, lock = tmp_path / "weight", threading.Lock()

    def from_a_file(x, mean, sd):
        with lock:
            return float(source.read_text()) * (x - mean) ** 2

    source.write_text("1")
    proved = by_a_global, functools.partial(weighted, weight=2)
    for index, (loss, again) in enumerate([*((each, []) for each in proved), (from_a_file, [0])]):
        path = tmp_path / str(index)
        table = run(loss, checkpoint=path)
        blocks_run.clear()
        assert run(loss, checkpoint=path).equals(table)
        assert blocks_run == again
    source.write_text("100")
    with pytest.raises(ValueError, match=REFUSED):
        run(from_a_file, checkpoint=path)


def test_a_version_1_checkpoint_is_checked_by_its_first_block(tmp_path, blocks_run):
    """The stored file has the first cell's block, for a weight of 1 that it does not record."""
    path = Path(
        shutil.copy(Path(__file__).parents[1] / "data/checkpoint_v1_own_loss.jsonl", tmp_path)
    )
    header, block = map(json.loads, path.read_text().splitlines())
    assert header["version"] == 1
    with pytest.raises(ValueError, match=REFUSED):
        run(functools.partial(weighted, weight=100), checkpoint=path)
    blocks_run.clear()
    table = run(functools.partial(weighted, weight=1), checkpoint=path)
    assert (table["mean_cost"][0], blocks_run) == (block["tallies"][0][8], [0, 1])


def test_the_digest_is_the_same_in_another_process():
    code = """if True:
        from bindings import WAYS, bound_in_turn
        from drofast._user_code.contents import contents
        body = "K + ('a' in {'a', 'b', 'c', 'd'})"
        print(*(contents(next(bound_in_turn(way, "x", body, [2.0]))).digest for way in WAYS))
    """
    call = [sys.executable, "-c", code]
    one, other = (subprocess.check_output(call, cwd=Path(__file__).parents[1]) for _ in range(2))
    assert one == other
    assert len(one.split()) == len(WAYS)


def made_by_scipy():
    gamma = stats.make_distribution(stats.gamma)(a=25) * 2
    prior = stats.truncate(stats.make_distribution(stats.logistic)() * 5 + 55, lb=30)
    return {"truth": {"mean": gamma}, "prior": {"mean": prior}, "methods": "bayes"}


@pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore::DeprecationWarning")
def test_scipys_made_distributions_on_dask(tmp_path):
    local = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": str(tmp_path)}
    with (
        LocalCluster(n_workers=1, threads_per_worker=1, **local) as cluster,
        Client(cluster) as dask,
    ):
        table = run(by_a_global, executor=dask, **made_by_scipy())
    assert table.equals(run(by_a_global, **made_by_scipy()))


def test_what_workers_would_not_get_is_refused_before_any_work(tmp_path, monkeypatch):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        options = {"executor": pool, "checkpoint": tmp_path / "run.jsonl"}
        with pytest.raises(ValueError, match=r"cannot take these settings .*CustomDistribution"):
            run(by_a_global, **options, **made_by_scipy())
        assert run(by_a_global, executor=pool).equals(run(by_a_global))
        monkeypatch.setitem(globals(), "WEIGHT", 100.0)
        with pytest.raises(ValueError, match="by_a_global gives other values on the executor's"):
            run(by_a_global, **options)
    assert not options["checkpoint"].exists()
