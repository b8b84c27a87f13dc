# SPDX-License-Identifier: GPL-3.0-or-later
"""BruteFIR's configurations, against what BruteFIR itself plays."""
import subprocess
from pathlib import Path

import numpy as np
import pytest

from filter_probe import matrix_rig, notices, random_filters, refusal
from harness import BUILD, RATE, check, render, wait_for, write_text

FRAMES = 2048
GENERAL = f"""
    sampling_rate: {RATE}; filter_length: 64,4;  # 256 taps
    show_progress: false; lock_memory: false;
    modules_path: "/usr/lib/brutefir"; convolver_config: "wisdom";
    coeff "a" {{ filename: "a.txt"; format: "text"; attenuation: 3.5; }};
    coeff "b" {{ filename: "b.raw"; format: "FLOAT64_LE"; skip: 8; blocks: 2; }};
    coeff "pulse" {{ filename: "dirac pulse"; format: "text"; attenuation: -2.0; }};
"""


def side(kind, names, settings):
    return (f'{kind} {names} {{ device: "file" {{ path: "{kind}.raw"; }}; sample: "FLOAT_LE";\n'
            f"{settings} }};\n")


def stereo(inputs="", outputs=""):
    return (side("input", '"l", "r"', "channels: 2;" + inputs)
            + side("output", '"l", "r"', "channels: 2;" + outputs))


STRAIGHT = """filter 0 { from_inputs: "l"; to_outputs: "l"; coeff: "a"; };
              filter 1 { from_inputs: 1; to_outputs: 1; coeff: 1; };"""
NETWORKS = {
    "gains": (2, 2, stereo() + """
        filter "m" { from_inputs: "l"/6.0, "r"//-0.5; to_outputs: 0/3.0/-1, 1; coeff: "a"; };
        filter "s" { from_inputs: "r"; to_outputs: "r"/-1.5; coeff: "pulse"; };
        filter "t" { from_inputs: "l"; to_outputs: "r"; coeff: -1; };"""),
    "chains": (2, 2, stereo() + """
        filter "last" { from_filters: "mid"/2.0, "first"//-1; to_outputs: 0; coeff: "a"; };
        filter "mid" { from_inputs: 1; from_filters: "first"; to_filters: "last";
                       to_outputs: 1; coeff: "b"; };
        filter "first" { from_inputs: 0; to_filters: "mid", "last"; coeff: "a"; };"""),
    "delays": (2, 2, stereo("delay: 3, 70;", "delay: 100, 0;") + STRAIGHT + """
        filter 2 { from_inputs: 0; to_outputs: 1; coeff: "a"; delay: 2; };
        filter 3 { from_inputs: 1; to_outputs: 0; coeff: -1; delay: 1; };"""),
    "mutes": (2, 2, stereo("mute: false, true;", "mute: true, false;") + STRAIGHT + """
        filter 2 { from_inputs: 0; to_outputs: 1; coeff: "b"; };"""),
    "mapping": (3, 4, side("input", '"l", "r"', "channels: 3/2,0;")
                + side("output", '"l", "r", "x"', "channels: 4/3,1; mapping: 0,1,0; delay: 0,5,9;")
                + STRAIGHT + 'filter 2 { from_inputs: "r"; to_outputs: "x"; coeff: "pulse"; };'),
    "subdelays": (2, 2, "sdf_length: 31;" + stereo(outputs="subdelay: 30, -45; delay: 2, 0;")
                  + STRAIGHT),
}


def write_config(folder, text):
    np.savetxt(folder / "a.txt", random_filters(300, seed=2) / 4)
    (random_filters(200, seed=3) / 4).astype("<f8").tofile(folder / "b.raw")
    return write_text(folder / "brutefir.conf", GENERAL + text)


@pytest.mark.parametrize("name", [
    pytest.param(name, marks=[pytest.mark.asan] * (name == "chains")) for name in NETWORKS])
def test_a_configuration_plays_as_in_brutefir(tmp_path, name):
    inputs, outputs, text = NETWORKS[name]
    config = write_config(tmp_path, text)
    sound = np.zeros((FRAMES, inputs))
    sound[:700] = random_filters(700, inputs)
    if name == "subdelays":  # the two programs' sincs roll off differently
        sound = np.apply_along_axis(np.convolve, 0, sound, np.kaiser(21, 12) / 8, "full")[:FRAMES]
    sound.astype("<f4").tofile(tmp_path / "input.raw")
    ran = subprocess.run(["brutefir", "-nodefault", "-quiet", config], cwd=tmp_path, timeout=60,
                         capture_output=True, start_new_session=True)
    assert (tmp_path / "output.raw").exists(), ran.stderr
    expected = np.fromfile(tmp_path / "output.raw", "<f4").reshape(-1, outputs)[:1800]
    assert len(expected) == 1800 and np.abs(expected).max() > 0.02
    for rig in config, matrix_rig(tmp_path, config.name):
        np.testing.assert_allclose(render(rig, sound)[:1800], expected, rtol=0,
                                   atol=1e-4 if name == "subdelays" else 2e-6)


@pytest.mark.parametrize("name", ["bench1", "bench2", "bench3", "bench4"])
def test_the_examples_of_the_package_load(name):
    path = Path(f"/usr/share/doc/brutefir/examples/{name}_config")
    if not path.exists():
        pytest.skip("the package's documents are not installed")
    assert check(path, "--rate", 44100)["outputs"] >= 2


@pytest.mark.asan
def test_what_cannot_be_played_is_named(tmp_path):
    def one(coefficients):
        return (f'coeff "c" {{ {coefficients} }};'
                'filter 0 { from_inputs: 0; to_outputs: 0; coeff: "c"; };')
    for text, cause in [
            ('logic: "cli" { port: 3000; }, "eq" { { coeff: 0; }; };', 'module "eq"'),
            ('logic: "cli" { script: "cfc 0 1;;\n sleep 1"; };', "the script of"),
            (one('filename: "b.raw"; format: "processed";'), '"processed"'),
            (one("filename: 12/0/4;"), "shared memory"),
            (one('filename: "gone.txt";'), "cannot find gone.txt"),
            (one('filename: "a.txt"; atenuation: 40;'), '"atenuation" is no setting'),
            (one('filename: "a.txt" attenuation: 40;'), "a semicolon is missing"),
            ('filter 0 { from_inputs: "x"; to_outputs: 0; };', 'there is no input "x"'),
            ("filter 0 { from_inputs: 0; from_filters: 0; to_filters: 0; to_outputs: 0; };",
             "loop"),
            ("filter 0 { from_inputs: 0;", "ends before")]:
        assert cause in refusal(write_config(tmp_path, stereo() + text))
    said = notices(write_config(tmp_path, 'logic: "cli" { port: 3000; };' + stereo() + STRAIGHT))
    assert '"cli" is not served' in said and 'device "file"' in said and "300 to 256 taps" in said


@pytest.mark.asan
def test_a_lack_of_memory_is_an_error(tmp_path):
    config = write_config(tmp_path, NETWORKS["chains"][2])
    result = subprocess.run([BUILD / "tests" / "tools" / "failing_allocations", config, str(RATE)],
                            capture_output=True, text=True, timeout=300)
    assert result.returncode == 0, result.stderr[-3000:]


def test_its_jack_names_and_connections_are_kept(tmp_path, jack):
    config = write_config(tmp_path, """
        input 0 { device: "jack" { clientname: "room"; ports: ""/"left"; }; channels: 1; };
        output 0, 1 { device: "jack" { ports: ""/"low", "system:playback_1"/"high"; };
                      channels: 2; };
        filter 0 { from_inputs: 0; to_outputs: 1; coeff: "a"; };""")
    jack.start()
    engine = jack.run(config)
    assert {"room:left", "room:low", "room:high"} <= set(jack.ports())
    wait_for(lambda: "system:playback_1" in jack.call("jack_lsp", "-c", "room:high"), "the link")
    engine.stop()
