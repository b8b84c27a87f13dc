# SPDX-License-Identifier: GPL-3.0-or-later
"""The main job, on any server: a beam that is fed by another program and turned from outside."""
import os
import subprocess
import time
import tty

import numpy as np
import scipy.signal
import scipy.special

from harness import RATE, check, free_port, noise, wait_for, write_text
from jack_server import ports
from osc_client import OscClient


def unit_vectors(azimuths, elevations):
    a, e = np.radians(azimuths), np.radians(elevations)
    return np.stack([np.cos(a) * np.cos(e), np.sin(a) * np.cos(e), np.sin(e)], axis=-1)


def loudest_direction(recording, drivers, hertz=1000, radius=0.07):
    """Where point sources on a rigid sphere, fed with these signals, send the most power."""
    spectra = scipy.signal.stft(recording, RATE, nperseg=480, axis=0)[2][hertz // 100]
    grid = unit_vectors(*np.meshgrid(np.arange(-180, 180), np.arange(-90, 91))).reshape(-1, 3)
    ka, orders = 2 * np.pi * hertz / 343 * radius, np.arange(10)
    slopes = (scipy.special.spherical_jn(orders, ka, True)
              - 1j * scipy.special.spherical_yn(orders, ka, True))
    paths = np.polynomial.legendre.legval(grid @ drivers.T,
                                          (2 * orders + 1) * 1j ** orders / slopes)
    covariance = spectra @ spectra.conj().T
    return grid[np.argmax(np.sum((paths @ covariance) * paths.conj(), axis=1).real)]


def steer_and_listen(jack, folder):
    osc_port = free_port()
    (gyro, gyro_end), (razor, razor_end) = os.openpty(), os.openpty()
    tty.setraw(gyro_end), tty.setraw(razor_end)
    rig = write_text(folder / "ball.ini", f"""
        [array ball]
        shape = icosahedron
        radius = 0.07
        driver_diameter = 0.025
        outputs = 1-20
        [beam voice]
        array = ball
        input = 1
        pattern = max-re
        taps = 4800
        [beam second]
        array = ball
        input = 2
        [tracker wand]
        port = {os.ttyname(gyro_end)}
        steers = voice
        [tracker head]
        port = {os.ttyname(razor_end)}
        steers = second
        [osc]
        port = {osc_port}
        """)
    drivers = unit_vectors(*np.transpose(check(rig)["arrays"]["ball"]["drivers"]))
    engine, osc = jack.run(rig), OscClient(osc_port)

    def expect(beam, port, azimuth, elevation, keep_sending=lambda: None):
        def has_arrived():
            keep_sending()
            return abs(osc.query(f"/{beam}/aim_azimuth") - azimuth) < 1
        wait_for(has_arrived, f"{beam} at {azimuth}")
        recording = jack.tape(noise(RATE // 2), [port], ports("hedron:out_", 20))
        found = loudest_direction(recording[RATE // 4:], drivers)
        assert found @ unit_vectors(azimuth, elevation) > np.cos(np.radians(4))

    expect("voice", "hedron:in_1", 0, 0)
    for address, value in (("/voice/elevation", "30"), ("/voice/azimuth", "-110")):
        subprocess.run(["oscsend", "127.0.0.1", str(osc_port), address, "f", value], check=True)
    expect("voice", "hedron:in_1", -110, 30)

    # A biased gyro rests for three seconds, turns 60 degrees to the left, and rests.
    for reading, rate in enumerate([0] * 300 + [60] * 100 + [0] * 50):
        os.write(gyro, f"imu {reading * 10000} 1.5 -0.8 {rate + 2.5} 0 0 1\r\n".encode())
        time.sleep(0.001)
    expect("voice", "hedron:in_1", -50, 30)

    # The Razor's yaw turns right.
    expect("second", "hedron:in_2", -135, 20, lambda: os.write(razor, b"#YPR=135.0,20.0,0.0\r\n"))
    engine.stop()
    for descriptor in (gyro, gyro_end, razor, razor_end):
        os.close(descriptor)
