# SPDX-License-Identifier: GPL-3.0-or-later
"""SOFA files as [matrix] files, against what netCDF reads from them."""
import os
import subprocess

import netCDF4
import numpy as np
import pytest
import scipy.signal

from filter_probe import assert_plays, matrix_rig, notices, random_filters, refusal, responses
from harness import shared_data
from sofa_writer import write_sofa


@pytest.mark.parametrize("name, measurement", [
    ("FABIAN_hrirs.sofa", 101), ("FABIAN_ctf_inverted_smoothed.sofa", 1),
    ("UniS_Anechoic_BRIR_48k.sofa", 37)])
def test_public_files_play_at_their_own_gain(tmp_path, name, measurement):
    path = shared_data(f"sofa/{name}")
    with netCDF4.Dataset(path) as file:
        expected, rate = file["Data.IR"][measurement - 1].T, int(file["Data.SamplingRate"][0])
    rig = matrix_rig(tmp_path, path, measurements=measurement, gain_db=-20)
    assert_plays(rig, 0.1 * expected[None], rate=rate)


def test_public_oddities_are_named(tmp_path):
    rig = matrix_rig(tmp_path, shared_data("sofa/ITA_Dodecahedron.sofa"))
    assert "without impulse responses" in refusal(rig)
    rig = matrix_rig(tmp_path, shared_data("sofa/UniS_Anechoic_BRIR_48k.sofa"), directions="30 0")
    assert "clockwise" in notices(rig)
    assert notices(matrix_rig(tmp_path, shared_data("sofa/FABIAN_hrirs.sofa"),
                              directions="0 0")) == ""


@pytest.mark.asan
def test_directions_pick_the_nearest_in_the_listeners_frame(tmp_path):
    filters = random_filters(4, 2, 16)
    expected = filters[[1, 3]].transpose(0, 2, 1)
    write_sofa(tmp_path / "circle.sofa", filters,
               SourcePosition=("MC", [[turn, 0, 2] for turn in (0, 90, 180, 270)], "spherical"))
    assert_plays(matrix_rig(tmp_path, "circle.sofa", directions="88 0, -90 3"), expected)
    assert "nothing near" in notices(matrix_rig(tmp_path, "circle.sofa", directions="0 60"))
    # The head turns to the right before a fixed source, which so moves to its left.
    write_sofa(tmp_path / "turning.sofa", filters, ListenerPosition=("IC", [1, 5, 0], "cartesian"),
               SourcePosition=("IC", [3, 5, 0], "cartesian"),
               ListenerView=("MC", [[-turn, 0, 1] for turn in (0, 90, 180, 270)], "spherical"))
    assert_plays(matrix_rig(tmp_path, "turning.sofa", directions="90 0, -90 0"), expected)
    assert_plays(matrix_rig(tmp_path, "turning.sofa"), filters.transpose(0, 2, 1))


@pytest.mark.asan
@pytest.mark.parametrize("order, data_type", [("MREN", "FIRE"), ("MRNE", "FIR-E")])
@pytest.mark.parametrize("delay_axes", ["IRE", "MRE"])
def test_emitters_are_inputs_with_their_own_delays(tmp_path, order, data_type, delay_axes):
    filters = random_filters(3, 2, 3, 16)
    delays = np.arange(18).reshape(3, 2, 3)[:3 if "M" in delay_axes else 1]
    write_sofa(tmp_path / "array.sofa", np.einsum(f"MREN->{order}", filters), order,
               convention="MultiSpeakerBRIR", data_type=data_type, Data_Delay=(delay_axes, delays))
    expected = np.zeros((3, 40, 2))
    for (receiver, emitter), delay in np.ndenumerate(delays[-1]):
        expected[emitter, delay:delay + 16, receiver] = filters[2, receiver, emitter]
    assert_plays(matrix_rig(tmp_path, "array.sofa", measurements=3), expected)


@pytest.mark.parametrize("rate", [44100, 96000])
def test_fractional_delays_count_in_the_files_samples(tmp_path, rate):
    delays = np.array([[0, 0], [130.25, 171.5]])
    write_sofa(tmp_path / "delays.sofa", np.tile([0.5, 0.25, 0, 0], (2, 2, 1)), rate=44100,
               Data_Delay=("MR", delays))
    played = responses(matrix_rig(tmp_path, "delays.sofa", measurements=2), 1, 2048, rate=rate)[0]
    turns = np.linspace(20, 20000, 100) / 44100
    for ear in range(2):
        phase = -2j * np.pi * turns
        wanted = (0.5 + 0.25 * np.exp(phase)) * np.exp(phase * delays[1, ear])
        found = scipy.signal.freqz(played[:, ear], worN=44100 * turns, fs=rate)[1]
        assert np.abs(found / wanted - 1).max() < 1e-3


@pytest.mark.asan
def test_faults_are_named(tmp_path):
    path, filters = tmp_path / "set.sofa", random_filters(4, 2, 16)
    rig = matrix_rig(tmp_path, path.name)
    write_sofa(path, filters, name="Data.Real", data_type="TF")
    assert "without impulse responses" in refusal(rig)
    write_sofa(path, np.where(filters > 0.19, np.inf, filters))
    assert "non-finite sample" in refusal(rig)
    write_sofa(path, filters, Data_Delay=("IR", 1e9))
    assert "past the limit" in refusal(rig)
    write_sofa(path, filters)
    assert "measurements 1 to 4" in refusal(rig, "--set", "m.measurements=5")
    assert "pick some" in refusal(rig, "--set", "m.inputs=1")
    assert "wrong channel count" in refusal(rig, "--set", "m.outputs=1-3")
    path.write_bytes(path.read_bytes()[:-100])
    assert "truncated" in refusal(rig)
    path.write_text("<html>The download has moved, and this page was saved in its place.</html>")
    assert "not a SOFA file" in refusal(rig)


CIRCLE = [[turn, 0, 2] for turn in (0, 90, 180, 270)]


@pytest.mark.parametrize("options", [
    {"attributes": {"Title": "Kunstköpfe 頭", "License": "long " * 20000}},
    {"storage": {"datatype": "f4", "shuffle": False}},
    {"storage": {"datatype": ">f8", "endian": "big", "zlib": False, "fletcher32": True}},
    {"format": "NETCDF4_CLASSIC"}, {"format": "NETCDF3_64BIT_OFFSET"}, {"order": "NRM"},
    {"SourcePosition": ("MC", np.multiply(CIRCLE, [1, 1, 0]), "spherical")},
    {"SourcePosition": ("CM", np.radians(CIRCLE).T, "spherical", "radian, radian, metre")},
], ids=["attributes", "float", "big-endian", "classic", "netcdf3", "axes", "no-radius", "radians"])
def test_whatever_netcdf_writes_is_read(tmp_path, options):
    filters = random_filters(4, 2, 16)
    write_sofa(tmp_path / "set.sofa", np.einsum("MRN->" + options.get("order", "MRN"), filters),
               **{"SourcePosition": ("MC", CIRCLE, "spherical"), **options})
    assert_plays(matrix_rig(tmp_path, "set.sofa", directions="90 0, -90 0"),
                 filters[[1, 3]].transpose(0, 2, 1))


@pytest.mark.parametrize("order", ["MRN", "RNM"])
def test_a_large_set_is_read_in_parts(tmp_path, order):
    filters = random_filters(301, 2, 4096)
    write_sofa(tmp_path / "set.sofa", np.einsum(f"MRN->{order}", filters), order,
               storage={"zlib": False})
    assert_plays(matrix_rig(tmp_path, "set.sofa", measurements="301, 1, 129"),
                 filters[[300, 0, 128]].transpose(0, 2, 1))


def test_a_classic_file_that_is_cut_short_is_refused(tmp_path):
    path = write_sofa(tmp_path / "set.sofa", random_filters(4, 2, 4096), format="NETCDF3_CLASSIC")
    whole = path.read_bytes()
    for kept in 100000, len(whole) - 150:
        path.write_bytes(whole[:kept])
        assert "set.sofa" in refusal(matrix_rig(tmp_path, path.name))


@pytest.mark.parametrize("fault, cause", [("for (;;) {}", "got stuck"), ("abort();", "crashed")])
def test_a_fault_inside_libnetcdf_is_an_error(tmp_path, fault, cause):
    others = ("inq_varid inq_varndims inq_vardimid inq_vartype inq_dim inq_att get_att strerror "
              "get_att_double inq_var_chunking set_var_chunk_cache get_vara_double").split()
    source = f"#include <stdlib.h>\nvoid nc_open_mem(void) {{ {fault} }}\n" + "".join(
        f"void nc_{name}(void) {{}}\n" for name in others)
    subprocess.run(["gcc", "-shared", "-fPIC", "-xc", "-", "-o", tmp_path / "libnetcdf.so.19"],
                   input=source, text=True, check=True)
    write_sofa(tmp_path / "set.sofa", random_filters(1, 2, 16))
    assert cause in refusal(matrix_rig(tmp_path, "set.sofa"),
                            env=dict(os.environ, LD_LIBRARY_PATH=str(tmp_path)))
