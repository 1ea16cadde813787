"""A PulseAudio server of the tests' own, whose null sinks stand in for sound cards."""
import os
import shutil
import subprocess
import tempfile
import time
from pathlib import Path

# PortAudio sees these devices and nothing of the machine's.
ALSA_DEVICES = """
pcm.default { type pulse }
pcm.usb_card { type pulse }
pcm.spare_card { type pulse }
"""


class SoundServer:
    """`sinks` maps names to sample rates. What is played to one is heard on NAME.monitor."""

    def __init__(self, **sinks):
        self.folder = Path(tempfile.mkdtemp())  # a socket's path must be short
        (self.folder / "alsa.conf").write_text(ALSA_DEVICES)
        socket = self.folder / "socket"
        self.base = dict(os.environ, HOME=str(self.folder), XDG_RUNTIME_DIR=str(self.folder),
                         XDG_CONFIG_HOME=str(self.folder), PULSE_SERVER=f"unix:{socket}",
                         ALSA_CONFIG_PATH=str(self.folder / "alsa.conf"),
                         JACK_NO_START_SERVER="1", JACK_DEFAULT_SERVER=self.folder.name,
                         DBUS_SESSION_BUS_ADDRESS=f"unix:path={self.folder}/none")
        self.modules = [f"module-null-sink sink_name={name} rate={rate} format=float32le "
                        "norewinds=1" for name, rate in sinks.items()]
        self.modules.append(f"module-native-protocol-unix auth-anonymous=1 socket={socket}")
        self.processes = []
        self.launch()

    def launch(self):
        socket = self.folder / "socket"
        socket.unlink(missing_ok=True)
        self.process = self.start(
            ["pulseaudio", "-n", "--exit-idle-time=-1", "--use-pid-file=no", "--disable-shm",
             "--realtime=no", "--high-priority=no", *(f"--load={each}" for each in self.modules)],
            env=self.base, stderr=subprocess.DEVNULL)
        wait_until(socket.exists, "PulseAudio to start")

    def start(self, command, **options):
        """A process that ends with the server, at the latest."""
        self.processes.append(subprocess.Popen(command, **options))
        return self.processes[-1]

    def environment(self, play_to, hear):
        return dict(self.base, PULSE_SINK=play_to, PULSE_SOURCE=f"{hear}.monitor")

    def play(self, sink, path):
        return self.start(["paplay", "--latency-msec=1000", f"--device={sink}", path],
                          env=self.base)

    def record(self, sink, rate, path):
        """Into raw floats of one channel, until it is terminated."""
        with open(path, "wb") as file:
            return self.start(
                ["parec", "--latency-msec=100", f"--device={sink}.monitor", f"--rate={rate}",
                 "--channels=1", "--format=float32le"], env=self.base, stdout=file)

    def stop(self):
        self.process.kill()
        self.process.wait()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for process in reversed(self.processes):
            process.kill()
            process.wait()
        shutil.rmtree(self.folder)


def wait_until(condition, what, timeout_s=60, every_s=0.05):
    deadline = time.monotonic() + timeout_s
    while not condition():
        assert time.monotonic() < deadline, f"waited {timeout_s} s for {what}"
        time.sleep(every_s)
