"""Whatever is wrong with the folder of compiled code costs a compilation, and nothing else."""

import os
import shutil

import numba
import pytest

from pinchwave.solvers.kernels.cache import cache_directory
from pinchwave.solvers.kernels.jit import entry


def doubled(number):
    return 2 * number


def compiles():
    """Calls the kernel as a new process would. False if it came from the cache."""
    kernel = entry(doubled)
    assert kernel(21) == 42
    return not kernel.stats.cache_hits


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(
        "pinchwave.solvers.kernels.cache.cache_directory", cache_directory.__wrapped__
    )
    return tmp_path / "cache"


@pytest.mark.parametrize("suffix", [".nbi", ".nbc"])
@pytest.mark.parametrize("share_left", [0, 0.5])
def test_a_truncated_file_is_compiled_afresh_and_mended(folder, suffix, share_left):
    assert [compiles(), compiles()] == [True, False]
    (path,) = folder.rglob(f"*{suffix}")
    os.truncate(path, int(share_left * path.stat().st_size))
    assert [compiles(), compiles()] == [True, False]


def test_a_folder_that_cannot_be_made_is_done_without(folder):
    folder.touch()
    assert [compiles(), compiles()] == [True, True]


def test_a_folder_that_is_removed_meanwhile_is_made_again(folder):
    kernel = entry(doubled)
    shutil.rmtree(folder)
    assert kernel(21) == 42
    assert not compiles()
