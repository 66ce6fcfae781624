"""A real mosquitto, with a home on it that hears everything and has a lamp that reports its state."""

import socket
import subprocess
import threading
import time

import paho.mqtt.client as paho

from tests.standins.network import Cable
from tests.standins.relays import DOWN, LAMP, UP, Coils
from tests.support.system import free_port, program, wait_for

CHANNELS = {"home/lamp/set": LAMP, "home/up/set": UP, "home/down/set": DOWN}
SWITCHES = {
    "lamp": {"topic": "home/lamp/set", "state_topic": "home/lamp", "on_fault": "stay"},
    "up": {"topic": "home/up/set", "on_fault": "off", "interlock": "down"},
    "down": {"topic": "home/down/set", "on_fault": "off"},
}


def _accepts(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


class Broker(Coils, Cable):
    """The driver comes through the cable. `more` is further lines for mosquitto's configuration."""

    def __init__(self, folder, more=""):
        self.upstream = free_port()
        self.config = folder / "mosquitto.conf"
        self.config.write_text(
            "per_listener_settings true\npersistence false\nuser root\nset_tcp_nodelay true\n"
            f"listener {self.upstream} 127.0.0.1\nallow_anonymous true\n{more}"
        )
        self.heard = []  # (topic, payload, whether it was a retained one)
        self.history = []

    @property
    def settings(self):
        return {"host": "127.0.0.1", "port": self.port, "switches": SWITCHES}

    def __enter__(self):
        self.launch()
        return super().__enter__()

    def __exit__(self, *_):
        super().__exit__()
        self.kill()

    def launch(self):
        self.process = subprocess.Popen(
            [program("mosquitto", "mosquitto"), "-c", self.config], stderr=subprocess.DEVNULL
        )
        wait_for(lambda: _accepts(self.upstream))
        self.home = paho.Client(paho.CallbackAPIVersion.VERSION2, reconnect_on_failure=False)
        self.home.on_message = self._hear
        self.home.connect("127.0.0.1", self.upstream)
        self.home.loop_start()
        self.subscribe()

    def kill(self):
        self.home.disconnect()
        self.process.kill()
        self.process.wait()
        self.home.loop_stop()
        self.home._reset_sockets()

    def subscribe(self):
        """Each time, the broker sends all that is retained."""
        done = threading.Event()
        self.home.on_subscribe = lambda *_: done.set()
        self.home.subscribe("#")
        assert done.wait(30)

    def payloads(self, topic):
        return [payload for heard, payload, _ in list(self.heard) if heard == topic]

    def retained(self):
        mark = len(self.heard)
        self.subscribe()
        self.home.publish("mark", str(mark))
        wait_for(lambda: str(mark) in self.payloads("mark"))
        return {topic: payload for topic, payload, kept in self.heard[mark:] if kept}

    def _hear(self, client, _, message):
        payload = message.payload.decode(errors="replace")
        self.heard.append((message.topic, payload, message.retain))
        if message.topic in CHANNELS:
            self.history.append((time.monotonic(), CHANNELS[message.topic], payload == "ON"))
        if message.topic == "home/lamp/set":
            client.publish("home/lamp", f'{{"state": "{payload}", "brightness": 254}}', retain=True)
