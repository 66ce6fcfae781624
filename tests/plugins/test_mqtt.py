import asyncio
import json
import signal
import subprocess

import pytest

from bcid.plugin import Decision, Gesture, InputError, Level, Notice, SafetyChanged, Switch, Text, Value
from bcid.testing import Bench
from bcid_plugins.mqtt_link import BrokerLink, BrokerSettings
from tests.standins.broker import Broker
from tests.standins.relays import LAMP
from tests.support.system import free_port, program

SAFETY_CONFIG = "homeassistant/sensor/bcid/safety/config"


async def test_a_toggle_follows_what_the_wall_switch_did(mosquitto):
    async with Bench("mqtt", mosquitto.settings) as bench:
        assert bench.actuator.status()["unheard"] == ["lamp"]
        mosquitto.home.publish("home/lamp", "ON", retain=True)
        await bench.until(lambda: bench.actuator.status()["switches"]["lamp"])
        bench.runner.send(Switch("lamp"))
        await bench.until(lambda: not bench.actuator.status()["switches"]["lamp"])
    assert mosquitto.payloads("home/lamp/set") == ["OFF"]


async def test_home_assistant_finds_each_entity_and_only_states_are_retained(mosquitto):
    events = [
        Gesture(1, "double_blink", 0), Decision(1, "left"), Decision(2, "left"), Level(1, "attention", 61.2),
        Level(1.125, "attention", 70), Level(2, "attention", None), Notice(2, "signal_bad", "No contact."),
        SafetyChanged(2, "held", "No contact."), Notice(3, "help", "Help."),
    ]  # fmt: skip
    async with Bench("mqtt", mosquitto.settings | {"values": {"heat": "home/heat"}}) as bench:
        for event in events:
            bench.runner.observe(event)
        for command in (Switch("lamp", "on"), Value("heat", 21.5), Text("#/+ tea")):
            bench.runner.send(command)
        await bench.until(lambda: mosquitto.payloads("bcid/alert") and mosquitto.payloads("bcid/text"))
        entities = {
            topic.split("/")[3]: json.loads(payload)
            for topic, payload, _ in mosquitto.heard
            if topic.startswith("homeassistant/")
        }
        shown = {name: mosquitto.payloads(entity["state_topic"]) for name, entity in entities.items()}
        mosquitto.home.publish("homeassistant/status", "online")
        await bench.until(lambda: len(mosquitto.payloads(SAFETY_CONFIG)) == 2)
    assert json.loads(shown.pop("gesture")[0])["event_type"] in entities["gesture"]["event_types"]
    assert json.loads(shown.pop("alert")[0]) == {"event_type": "help", "text": "Help."}
    assert shown == {"decision": ["left"], "attention": ["61", "None"], "signal": ["OFF"], "safety": ["held"]}
    assert mosquitto.payloads("home/heat") == ["21.5"]
    assert mosquitto.payloads("bcid/text") == ["#/+ tea"]
    kept = {topic: state for topic, state in mosquitto.retained().items() if not topic.endswith("/config")}
    assert kept.pop("home/lamp")
    assert kept == {"bcid/status": "offline", "bcid/signal": "OFF", "bcid/safety": "held"}


async def test_the_broker_publishes_the_will_when_the_link_breaks(mosquitto):
    async with Bench("mqtt", mosquitto.settings) as bench:
        await bench.until(lambda: mosquitto.payloads("bcid/status"))
        mosquitto.unplug()
        await bench.until(lambda: mosquitto.payloads("bcid/status")[-1] == "offline")


async def test_a_frozen_broker_delivers_nothing_stale_when_it_thaws(mosquitto):
    async with Bench("mqtt", mosquitto.settings | {"port": mosquitto.upstream}) as bench:
        await bench.until(lambda: mosquitto.payloads(SAFETY_CONFIG))
        mosquitto.process.send_signal(signal.SIGSTOP)
        bench.runner.observe(Gesture(1, "double_blink", 0))
        await bench.until(lambda: bench.failures, sending=Switch("lamp", "on"))
        mosquitto.process.send_signal(signal.SIGCONT)
        await bench.until(lambda: len(mosquitto.payloads(SAFETY_CONFIG)) > 1)
        await asyncio.sleep(0.3)
    assert not mosquitto.payloads("home/lamp/set")
    assert not mosquitto.payloads("bcid/gesture")


async def test_a_restarted_broker_learns_the_entities_again(mosquitto):
    async with Bench("mqtt", mosquitto.settings | {"port": mosquitto.upstream}) as bench:
        mosquitto.kill()
        await bench.until(lambda: bench.failures)
        bench.runner.send(Switch("lamp", "on"))
        mosquitto.heard.clear()
        mosquitto.launch()
        await bench.until(lambda: mosquitto.payloads(SAFETY_CONFIG))
        assert LAMP not in mosquitto.on


async def test_a_cancel_that_comes_with_the_brokers_answer_is_not_lost(mosquitto):
    link = BrokerLink(BrokerSettings(host="127.0.0.1", port=mosquitto.upstream))
    await link.open()
    for turns in range(12):
        publishing = asyncio.create_task(link.publish("topic", "text"))
        for _ in range(turns):
            await asyncio.sleep(0)
        was_cancelled = publishing.cancel()
        await asyncio.wait([publishing])
        assert publishing.cancelled() == was_cancelled
    await link.close()


async def test_closing_in_the_middle_of_a_publish_leaves_nothing_on_the_loop(mosquitto, caplog):
    link = BrokerLink(BrokerSettings(host="127.0.0.1", port=mosquitto.upstream))
    await link.open()
    link._is_well = False
    publishing = asyncio.create_task(link.publish("topic", "text"))
    await asyncio.sleep(0)
    publishing.cancel()
    await link.close()
    await asyncio.sleep(0.05)
    assert not caplog.records


@pytest.fixture
def guarded(tmp_path):
    """A broker that wants TLS and a password, and the settings that it takes."""
    certificate = (
        "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=broker -keyout key.pem"
    )
    for command in (
        [
            program("openssl", "openssl"),
            *certificate.split(),
            "-out",
            "ca.pem",
            "-addext",
            "subjectAltName=IP:127.0.0.1",
        ],
        [program("mosquitto_passwd", "mosquitto"), "-b", "-c", "users", "ann", "open sesame"],
    ):
        subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    (tmp_path / "password").write_text("open sesame\r\n", encoding="utf-8-sig")
    port = free_port()
    files = {"certfile": "ca.pem", "keyfile": "key.pem", "password_file": "users"}
    lines = "".join(f"{key} {tmp_path / name}\n" for key, name in files.items())
    with Broker(tmp_path, f"listener {port} 127.0.0.1\n{lines}") as broker:
        login = {"username": "ann", "password_file": tmp_path / "password"}
        yield broker, broker.settings | login | {"port": port, "tls": True, "ca_file": tmp_path / "ca.pem"}


@pytest.mark.filterwarnings("ignore:unclosed <ssl.SSLSocket:ResourceWarning")  # paho, on a failed handshake
async def test_tls_and_a_password_from_a_file(guarded, collected):
    broker, settings = guarded
    async with Bench("mqtt", settings) as bench:
        await bench.until(lambda: LAMP in broker.on, sending=Switch("lamp", "on"))
    async with Bench("mqtt", settings | {"ca_file": None}) as bench:
        assert "Set ca_file" in bench.failures[0]
    settings["password_file"].write_text("hunter2")
    async with Bench("mqtt", settings) as bench:
        assert "password_file" in bench.failures[0]
        assert "hunter2" not in f"{bench.failures} {bench.actuator.status()} {bench.actuator.settings}"


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"values": {"all": "home/#"}}, "no \\+ or #"),
        ({"password": "hunter2"}, "Did you mean 'password_file'"),
        ({"username": "ann", "password_file": "absent"}, "There is no file"),
        ({"ca_file": "ca.pem"}, "tls = true"),
    ],
)
def test_bad_settings_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        Bench("mqtt", settings)
