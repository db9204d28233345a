"""The disk cache when it is damaged, read-only or full."""

import errno
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numba
import pytest

import drofast as dr
from drofast._base import jit
from drofast._kernels.machine import cache
from drofast._kernels.machine.compile import cached_entry, cached_step

SIGNATURE = numba.float64(numba.float64)


def tripled(value):
    return 3.0 * value


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    return tmp_path / "drofast"


def was_cached(compile_function=cached_step):
    compilations = []
    token = jit.may_compile.set(lambda: compilations.append(None) or True)
    try:
        compiled = compile_function(tripled, SIGNATURE)
    finally:
        jit.may_compile.reset(token)
    assert getattr(compiled, "ctypes", compiled)(2.0) == 6.0
    return not compilations


def flipped(content):
    middle = len(content) // 2
    return content[:middle] + bytes([content[middle] ^ 1]) + content[middle + 1 :]


DAMAGE = {
    "empty": lambda content: b"",
    "cut": lambda content: content[:-100],
    "zeros": lambda content: bytes(len(content)),
    "one bit": flipped,
}


@pytest.mark.parametrize("compile_function", [cached_step, cached_entry])
@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_file_is_compiled_again_and_replaced(folder, damage, compile_function):
    assert [was_cached(compile_function) for _ in range(2)] == [False, True]
    (path,) = folder.iterdir()
    path.write_bytes(DAMAGE[damage](path.read_bytes()))
    assert [was_cached(compile_function) for _ in range(2)] == [False, True]
    assert list(folder.iterdir()) == [path]


def test_a_folder_in_place_of_a_file_costs_only_the_saving(folder):
    was_cached()
    (path,) = folder.iterdir()
    path.unlink()
    path.mkdir()
    assert [was_cached() for _ in range(2)] == [False, False]


def test_a_full_disk_costs_only_the_saving(folder, monkeypatch):
    def fill_up(path, content):
        path.write_text("a start")
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    with monkeypatch.context() as patch:
        patch.setattr(Path, "write_bytes", fill_up)
        assert [was_cached() for _ in range(2)] == [False, False]
    assert not list(folder.iterdir())
    assert [was_cached() for _ in range(2)] == [False, True]


@pytest.mark.parametrize("library", [numba, cache.llvmlite], ids=["numba", "llvmlite"])
def test_versions_share_a_folder_but_no_file(folder, monkeypatch, library):
    was_cached()
    with monkeypatch.context() as patch:
        patch.setattr(library, "__version__", "99.0")
        assert [was_cached() for _ in range(2)] == [False, True]
    assert was_cached()


SCORE = """if True:
    import logging, sys, drofast as dr
    logging.basicConfig(level="INFO", stream=sys.stdout, format="%(message)s")
    print(round(dr.expected_loss(0, dr.Normal(0, 1), dr.Newsvendor(1, 1)), 6))
"""


def test_a_warm_cache_in_a_read_only_install_is_used(tmp_path):
    # The superuser may write anywhere, unless the process gives that right up.
    modestly = ["setpriv", "--bounding-set=-dac_override"] if os.geteuid() == 0 else []
    if modestly and not shutil.which("setpriv"):
        pytest.skip("nothing is read-only for the superuser")
    site, home = tmp_path / "site", tmp_path / "home"
    ignored = shutil.ignore_patterns("__pycache__")
    shutil.copytree(Path(dr.__file__).parent, site / "drofast", ignore=ignored)
    where = {"PYTHONPATH": str(site), "NUMBA_CACHE_DIR": ""}
    where |= dict.fromkeys(["HOME", "XDG_CACHE_HOME"], str(home))

    def run():
        call = [*modestly, sys.executable, "-W", "error", "-c", SCORE]
        *notices, score = subprocess.check_output(call, env=os.environ | where).splitlines()
        assert float(score) == 0.797885
        return "compiled" if notices else "loaded"

    assert run() == "compiled"
    for path in site.rglob("*"):
        os.utime(path, (0, 0))  # as an image's layers may
        path.chmod(0o555)
    assert (run(), list(home.rglob("*.nbc"))) == ("loaded", [])
    damaged = next(site.rglob("*.nbc"))
    damaged.chmod(0o755)
    damaged.write_bytes(b"")
    assert (run(), run()) == ("compiled", "loaded")
    assert [path.name for path in home.rglob("*.nbc")] == [damaged.name]
