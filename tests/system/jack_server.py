# SPDX-License-Identifier: GPL-3.0-or-later
"""A private JACK server on the dummy backend, and the programs that a test runs on it."""
import fcntl
import os
import pathlib
import signal
import subprocess
import tempfile

from harness import HEDRON, RATE, TOOLS, read_wav, wait_for, write_wav

# JACK has room for eight servers, and frees a killed one's place only for the same name.
SERVER_NAMES = [f"hedron-test-{os.getuid()}-{slot}" for slot in range(6)]


def claim_server_name():
    for name in SERVER_NAMES:
        lock = open(pathlib.Path(tempfile.gettempdir()) / f"{name}.lock", "w")
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            return name, lock
        except BlockingIOError:
            lock.close()
    return None


class Program:
    """A background process whose output goes to a file."""

    def __init__(self, command, log_path, env, **options):
        self.log_path = log_path
        with open(log_path, "w") as log:
            self.process = subprocess.Popen([str(word) for word in command], env=env, stdout=log,
                                            stderr=log, stdin=subprocess.DEVNULL, **options)

    def log(self):
        return self.log_path.read_text(errors="replace")

    def wait_for_log(self, text, count=1, timeout=60):
        def seen():
            ended = self.process.poll() is not None
            found = self.log().count(text) >= count
            assert found or not ended, f"ended before saying {text!r}:\n{self.log()}"
            return found
        try:
            wait_for(seen, repr(text), timeout)
        except AssertionError as failure:
            raise AssertionError(f"{failure}\n{self.log()}") from None

    def end(self, number=signal.SIGTERM):
        """Ends it, by force if need be, and returns its exit status."""
        if self.process.poll() is None:
            self.process.send_signal(number)
            try:
                self.process.wait(20)
            except subprocess.TimeoutExpired:
                self.process.kill()
        return self.process.wait()

    def stop(self):
        """Ends it and checks that it went cleanly, which includes the sanitizers' verdict."""
        assert self.end() == 0, self.log()


class JackServer:
    def __init__(self, folder):
        self.folder = folder
        self.name, self.lock = wait_for(claim_server_name, "a free server name", 600)
        self.env = dict(os.environ, JACK_DEFAULT_SERVER=self.name, JACK_NO_START_SERVER="1",
                        JACK_NO_AUDIO_RESERVATION="1")
        self.programs = []
        self.jackd = None
        self.rate = RATE

    def start(self, period=256, rate=RATE, patience_s=10, wrapper=()):
        """Synchronous and patient, so that no client ever misses a period. A killed client stalls
        the server for as long as its patience."""
        self.rate = rate
        self.jackd = self.spawn(*wrapper, "jackd", "-n", self.name, "-R", "-S",
                                "-t", 100 * patience_s, "-d", "dummy", "-r", rate, "-p", period)
        wait_for(lambda: "system:playback_1" in self.ports(), "jackd")
        return self

    def spawn(self, *command, env=None, **options):
        log_path = self.folder / f"{len(self.programs)}-{pathlib.Path(command[0]).name}.log"
        self.programs.append(Program(command, log_path, {**self.env, **(env or {})}, **options))
        return self.programs[-1]

    def call(self, *command, check=True):
        """Runs a JACK program to its end and returns what it printed."""
        result = subprocess.run([str(word) for word in command], env=self.env, text=True,
                                capture_output=True, timeout=120)
        assert not check or result.returncode == 0, result.stderr
        return result.stdout

    def ports(self):
        return self.call("jack_lsp", check=False).splitlines()

    def spawn_engine(self, rig, *arguments, wrapper=(), **options):
        return self.spawn(*wrapper, HEDRON, "run", rig, *arguments, **options)

    def run(self, rig, *arguments, **options):
        """Starts `hedron run` and waits until it plays."""
        engine = self.spawn_engine(rig, *arguments, **options)
        engine.wait_for_log("playing")
        return engine

    def tape(self, samples, play, record, freewheel=False):
        """Plays samples[frame, channel] to ports while recording others, sample for sample."""
        return self.start_tape(samples, play, record, freewheel)()

    def start_tape(self, samples, play, record, freewheel=False):
        """The same in the background; returns a function that waits for the recording."""
        stem = self.folder / f"tape-{len(self.programs)}"
        source = write_wav(stem.with_suffix(".in.wav"), samples, self.rate)
        tape = self.spawn(TOOLS / "jack_tape", source, stem.with_suffix(".wav"), ",".join(play),
                          ",".join(record), *(["freewheel"] if freewheel else []))
        tape.wait_for_log("rolling")

        def finish():
            assert tape.process.wait(120) == 0, tape.log()
            return read_wav(stem.with_suffix(".wav"))
        return finish

    def close(self):
        for program in reversed(self.programs):
            program.end()
        self.lock.close()

    def __enter__(self):
        return self

    def __exit__(self, *failure):
        self.close()


def ports(prefix, count):
    return [f"{prefix}{number}" for number in range(1, count + 1)]
