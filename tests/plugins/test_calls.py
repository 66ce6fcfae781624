"""Webhooks, programs and speech."""

import asyncio
import wave

import psutil
import pytest

from bcid.plugin import DeviceError, InputError, Notice, Routine, Stop, Switch, Text, Value
from bcid.testing import Bench
from tests.standins.programs import Script

AWKWARD = '--help $(touch x); "a/../b?c={value}"'


async def test_a_webhook_sends_its_fields_as_data(hooks, tmp_path):
    (tmp_path / "token").write_text("s3cret\n")
    calls = {
        "lamp": {"url": hooks.url("lamp")},
        "heat": {"url": hooks.url("heat"), "method": "PUT", "body": {"to": ["{value}", "{value} C"]}},
        "text": {"url": hooks.url("say/{text}"), "method": "GET", "token_file": tmp_path / "token"},
    }
    async with Bench("webhook", {"calls": calls}) as bench:
        for count, command in enumerate([Switch("lamp", "on"), Value("heat", 21.5), Text(AWKWARD)], start=1):
            bench.runner.send(command)
            await bench.until(lambda count=count: bench.actuator.status()["done"] == count)
    lamp, heat, text = hooks.requests
    assert (lamp[0], lamp[3]) == ("POST", {"command": "switch", "name": "lamp", "state": "on"})
    assert (heat[0], heat[3]) == ("PUT", {"to": [21.5, "21.5 C"]})
    assert (text[1].count("/"), "?" in text[1]) == (2, False)
    assert text[2]["Authorization"] == "Bearer s3cret"
    assert "Authorization" not in lamp[2]


@pytest.mark.parametrize("status", [302, 500])
async def test_a_failed_alert_is_reported_without_its_url_and_closes_nothing(hooks, status):
    calls = {"alert": {"url": hooks.url(f"{status}/s3cret"), "moves": False}}
    async with Bench("webhook", {"calls": calls}) as bench:
        bench.runner.send(Routine("alert"))
        await bench.until(lambda: "warning" in bench.actuator.status())
        warning = bench.actuator.status()["warning"]
    assert f"answer {status}" in warning
    assert "s3cret" not in warning
    assert not bench.failures
    assert len(hooks.requests) == 1, "no redirect is followed"


async def test_a_halt_that_did_not_arrive_is_an_error(hooks):
    settings = {"calls": {"halt": {"url": hooks.url("500")}}, "on_stop": "halt"}
    with pytest.raises(DeviceError, match="'halt' got the answer 500"):
        await Bench("webhook", settings).runner.halt()


async def test_a_program_gets_fields_as_arguments_and_text_as_input(fan):
    run = [str(fan.path), "{name}={value}", "a b; {other}"]
    async with Bench("command", {"calls": {"heat": {"run": run}, "text": {"run": run[:1]}}}) as bench:
        for count, command in enumerate([Value("heat", 3.5), Text(AWKWARD)], start=1):
            bench.runner.send(command)
            await bench.until(lambda count=count: bench.actuator.status()["done"] == count)
    assert fan.lines == ["heat=3.5", "a b; {other}", "", AWKWARD]


async def test_a_time_limit_ends_a_program_and_its_children(tmp_path):
    call = {"run": ["sh", "-c", "sleep 60 & echo $! > pid; wait"], "folder": tmp_path, "timeout_s": 1}
    async with Bench("command", {"calls": {"nap": call}}) as bench:
        bench.runner.send(Routine("nap"))
        await bench.until(lambda: bench.failures)
        assert "took over 1 s" in bench.failures[0]
        child = int((tmp_path / "pid").read_text())

        def is_gone():
            try:
                return psutil.Process(child).status() == psutil.STATUS_ZOMBIE
            except psutil.NoSuchProcess:
                return True

        await bench.until(is_gone)


async def test_a_stop_ends_a_motion_and_spares_an_alert(fan):
    calls = {name: {"run": [str(fan.path), name], "moves": name == "go"} for name in ("go", "alert")}
    fan.stall()
    async with Bench("command", {"calls": calls}) as bench:
        bench.runner.send(Routine("go"))
        bench.runner.send(Routine("alert"))
        await bench.until(lambda: len(bench.actuator.status()["running"]) == 2)
        bench.runner.send(Stop())
        await bench.until(lambda: bench.actuator.status()["running"] == ["alert"])
        fan.stall(False)
        await bench.until(lambda: fan.lines)
    assert fan.lines == ["alert"]


@pytest.mark.parametrize(
    ("kind", "call", "message"),
    [
        ("command", {"run": "aplay bell.wav"}, "There is no shell"),
        ("command", {"run": ["say", "{text}"]}, "standard input"),
        ("command", {"run": ["say"], "timeout": 3}, "Did you mean 'timeout_s'"),
        ("webhook", {"url": "localhost/s3cret"}, "whole address"),
        ("webhook", {"url": "http://{text}/s3cret"}, "whole address"),
    ],
)
def test_a_call_that_cannot_be_is_refused(kind, call, message):
    with pytest.raises(InputError, match=message) as refusal:
        Bench(kind, {"calls": {"it": call}})
    assert "s3cret" not in str(refusal.value)


async def test_speech_says_the_newest_state_first_and_a_stop_does_not_silence_it(voice):
    async with Bench("speech", voice.settings) as bench:
        await bench.actuator.apply(Text("-w [[x]] tea"))
        for name in ("armed", "forward", "held"):
            bench.runner.observe(Notice(0, name, f"{name}."))
        await asyncio.sleep(0)
        bench.runner.send(Stop())
        await bench.until(lambda: voice.obeyed == 2)
    assert [line.split() for line in voice.lines] == [["held."], ["-w", "x", "tea"]]
    with wave.open(str(voice.folder / "sound.wav")) as sound:
        assert any(sound.readframes(20000))


async def test_speech_that_nobody_can_hear_is_a_warning(tmp_path):
    espeak = Script(tmp_path, 'echo "error: No such file or directory" >&2')  # as it does with no sound card
    async with Bench("speech", {"program": str(espeak.path)}) as bench:
        bench.runner.send(Text("Help"))
        await bench.until(lambda: "no sound output" in bench.actuator.status().get("warning", ""))
