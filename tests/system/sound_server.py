"""Sound servers of the tests' own, whose null sinks stand in for sound cards."""
import os
import shutil
import subprocess
import tempfile
import time
from pathlib import Path

from support import BUILD

# bootstrap unpacks here the servers that are not installed, since that would change the desktop's.
UNPACKED = BUILD / "servers/usr"

# PortAudio sees these devices and nothing of the machine's.
ALSA_DEVICES = """
pcm.default { type pulse }
pcm.usb_card { type pulse }
pcm.spare_card { type pulse }
"""

PIPEWIRE = """
context.properties = { core.daemon = true, core.name = pipewire-0, support.dbus = false,
                       default.clock.min-quantum = 1024 }
context.spa-libs = { audio.convert.* = audioconvert/libspa-audioconvert,
                     support.* = support/libspa-support }
context.modules = [
    { name = libpipewire-module-protocol-native } { name = libpipewire-module-metadata }
    { name = libpipewire-module-spa-node-factory } { name = libpipewire-module-client-node }
    { name = libpipewire-module-access } { name = libpipewire-module-adapter }
    { name = libpipewire-module-link-factory } { name = libpipewire-module-session-manager }
    { name = libpipewire-module-protocol-pulse, args = { server.address = [ "unix:%s" ] } } ]
context.objects = [
    { factory = spa-node-factory,
      args = { factory.name = support.node.driver, node.name = clock, priority.driver = 1 } }
    { factory = metadata, args = { metadata.name = default } } ]
"""


def unpacked(pattern):
    return [str(path) for path in UNPACKED.glob(pattern)]


def program(name):
    return (unpacked(f"bin/{name}") or [name])[0]


class SoundServer:
    """PulseAudio. `sinks` maps names to rates. What is played to one is heard on NAME.monitor."""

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
            [program("pulseaudio"), "-n", "--exit-idle-time=-1", "--use-pid-file=no",
             "--disable-shm", "--realtime=no", "--high-priority=no",
             *(f"--dl-search-path={path}" for path in unpacked("lib/**/modules")),
             *(f"--load={each}" for each in self.modules)],
            env=dict(self.base, LD_LIBRARY_PATH=":".join(unpacked("lib/*/pulseaudio")
                                                         + unpacked("lib/**/modules"))),
            stderr=subprocess.DEVNULL)
        wait_until(socket.exists, "PulseAudio to start")

    def pactl(self, *words):
        return subprocess.run(["pactl", *words], env=dict(self.base, LC_ALL="C"), text=True,
                              capture_output=True, timeout=60).stdout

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


class PipeWire(SoundServer):
    """With WirePlumber and PulseAudio's protocol, as on a desktop, but blind to real cards.

    ALSA's device `default` is PipeWire's own plugin, and `pulse` is PulseAudio's.
    """

    def launch(self):
        plugin = "".join(f'pcm_type.pipewire.lib "{path}"\n'
                         for path in unpacked("lib/*/alsa-lib/*_pcm_pipewire.so"))
        (self.folder / "alsa.conf").write_text(
            plugin + "pcm.default { type pipewire }\npcm.pulse { type pulse }\n")
        (self.folder / "pipewire.conf").write_text(PIPEWIRE % (self.folder / "socket"))
        self.base.update(PIPEWIRE_RUNTIME_DIR=str(self.folder), PIPEWIRE_REMOTE="pipewire-0",
                         XDG_STATE_HOME=str(self.folder), DISABLE_RTKIT="1",
                         DBUS_SYSTEM_BUS_ADDRESS=self.base["DBUS_SESSION_BUS_ADDRESS"])
        self.process = self.start(["pipewire", "-c", self.folder / "pipewire.conf"], env=self.base,
                                  stderr=subprocess.DEVNULL)
        wait_until(lambda: self.pactl("info"), "PipeWire to start")
        data = (unpacked("share/wireplumber") or ["/usr/share/wireplumber"])[0]
        self.start([program("wireplumber"), "-c", "policy.conf"], stderr=subprocess.DEVNULL,
                   env=dict(self.base, WIREPLUMBER_CONFIG_DIR=data, WIREPLUMBER_DATA_DIR=data))

    def environment(self, play_to, hear):
        return dict(super().environment(play_to, hear), PIPEWIRE_NODE=hear,
                    PIPEWIRE_PROPS="{ stream.capture.sink = true }")


def wait_until(condition, what, timeout_s=60, every_s=0.05):
    deadline = time.monotonic() + timeout_s
    while not condition():
        assert time.monotonic() < deadline, f"waited {timeout_s} s for {what}"
        time.sleep(every_s)
