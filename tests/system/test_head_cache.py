# SPDX-License-Identifier: GPL-3.0-or-later
"""The default head is kept in the user's cache folder, which may only ever save time."""
import os
import subprocess

import numpy as np
import pytest

from harness import hedron, noise, read_wav, write_text, write_wav

RATE = 44100


def play(folder, status=0, **variables):
    rig = write_text(folder / "rig.ini", "[binaural voice]\nazimuth = 40\n")
    source = write_wav(folder / "in.wav", noise(300), RATE)
    hedron("render", rig, source, folder / "out.wav", status=status,
           env={**os.environ, "XDG_CACHE_HOME": "", "HOME": str(folder), **variables})
    return read_wav(folder / "out.wav")


def without_libnetcdf(folder):
    subprocess.run(["gcc", "-shared", "-xc", "/dev/null", "-o", folder / "libnetcdf.so.19"],
                   check=True)
    return {"LD_LIBRARY_PATH": str(folder)}


@pytest.mark.asan
def test_a_later_start_sounds_the_same_without_the_reader(tmp_path):
    first = play(tmp_path)
    assert first.any() and np.array_equal(play(tmp_path, **without_libnetcdf(tmp_path)), first)
    (tmp_path / ".cache" / "hedron" / "default-head").unlink()
    play(tmp_path, status=1, **without_libnetcdf(tmp_path))


@pytest.mark.asan
def test_a_damaged_cache_is_made_again(tmp_path):
    first = play(tmp_path, XDG_CACHE_HOME=str(tmp_path))
    cache = tmp_path / "hedron" / "default-head"
    size = cache.stat().st_size

    def flipped(data, at):
        return data[:at] + bytes([data[at] ^ 0x40]) + data[at + 1:]
    for damage in (lambda data: b"", lambda data: data[:size // 2], lambda data: data + b"more",
                   lambda data: flipped(data, 10), lambda data: flipped(data, size - 5)):
        cache.write_bytes(damaged := damage(cache.read_bytes()))
        assert np.array_equal(play(tmp_path, XDG_CACHE_HOME=str(tmp_path)), first)
        assert cache.stat().st_size == size and cache.read_bytes() != damaged


def test_it_plays_where_no_cache_can_be_kept(tmp_path):
    write_text(tmp_path / ".cache", "in the way")
    assert np.array_equal(play(tmp_path), play(tmp_path, HOME=str(tmp_path / "absent")))
    assert not (tmp_path / "absent").exists()
