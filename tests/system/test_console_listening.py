# SPDX-License-Identifier: GPL-3.0-or-later
"""What the page plays when Listen is pressed."""
import numpy as np
import pytest

from console_page import LINE, ROOM, browser_fixture, console_fixture  # noqa: F401
from harness import RATE, noise, wait_for, write_wav

PLAYER = "[player voice-over]\nfile = voice.wav\nloop = on\n"


def test_the_page_plays_the_ears_quietly_and_the_voice_changes_sides(console, tmp_path):
    write_wav(tmp_path / "voice.wav", noise(RATE))
    console.open(ROOM + PLAYER)
    console.listen()
    ball = console.middle(".stage .body")
    for across, louder in ((-1, 0), (1, 1)):
        console.drag(".handle.beam", ball + [across * 100, 36])  # by way of a side wall
        wait_for(lambda: (ears := console.heard_db())[louder] > ears[1 - louder] + 4, "that side")
    played = console.jack.tape(np.zeros(RATE // 4), ["hedron:in_1"], ["hedron:out_22"])
    quietly_db = 20 * np.log10(played.std()) - 12
    wait_for(lambda: console.heard_db()[1] == pytest.approx(quietly_db, abs=1), "that level")

    console.web.post("/engine/reload", None)
    console.engine.wait_for_log("reloaded")
    assert console.evaluate("button.listen", "it.ariaPressed") == "true"
    wait_for(lambda: console.heard_db()[1] > -70, "the sound to outlast a reload")
    console.find("button.mute").click()
    wait_for(lambda: console.heard_db().max() < -200, "silence")


def test_other_outputs_can_be_chosen_on_a_page_that_is_not_secure(console, tmp_path):
    write_wav(tmp_path / "voice.wav", noise(RATE))
    console.open(LINE + PLAYER + "[engine]\noutputs = 17\n")
    console.browser.execute_script("delete BaseAudioContext.prototype.audioWorklet")
    console.listen()
    wait_for(lambda: console.heard_db().min() > -90, "sound on both sides")
    console.find("#listening select option:last-child").click()
    wait_for(lambda: (sides := console.heard_db())[0] < -200 and sides[1] > -90, "output 17")


# A tone comes in packets of 10 ms, with the sender's clock and the network as given.
SIMULATE = """
    const [speed, stallEveryS, done] = arguments, rate = 48000;
    import("/.hedron/assets/sound_queue.js").then(({SoundQueue}) => {
        const queue = new SoundQueue(rate), sides = [new Float32Array(128), new Float32Array(128)];
        let sent = 0, last = 0, step = 0, silent = 0, waited = 0;
        for (let now = 0; now < 30 * rate; now += 128) {
            const stalled = now % (stallEveryS * rate) > (stallEveryS - 0.3) * rate &&
                now < 9 * rate;
            for (; !stalled && sent + 480 <= now * speed; sent += 480)
                queue.add(Float32Array.from({length: 960},
                    (_, at) => Math.sin(2 * Math.PI * 110 * (sent + (at >> 1)) / rate)));
            queue.take(sides);
            for (const sample of sides[0]) {
                step = Math.max(step, Math.abs(sample - last));
                last = sample;
            }
            silent += now > rate && sides[0].every((sample) => sample === 0) ? 128 / rate : 0;
            waited = queue.frames / rate;
        }
        done([step, silent, waited]);
    });
    """


def test_drift_and_stalls_make_no_click_and_leave_no_delay(console):
    console.open(LINE)
    own_step = 2 * np.pi * 110 / RATE
    for speed, stall_every_s, most_silence_s in [(1, 99, 0), (1.005, 99, 0), (0.998, 99, 0.15),
                                                 (1, 4, 0.6)]:
        step, silence_s, delay_s = console.browser.execute_async_script(SIMULATE, speed,
                                                                        stall_every_s)
        assert own_step * 0.99 < step < 1.7 * own_step  # a fade of 5 ms adds at most 2/240
        assert silence_s <= most_silence_s and delay_s < 0.08
