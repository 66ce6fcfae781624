"""The panel as a carer and a user meet it: real Chromium, against the real daemon."""

import re
import signal

import pytest
from playwright.sync_api import expect

from bcid.recordings.xdf_writer import write_xdf
from bcid.sources.simulation import simulate
from tests.support.browser import PHONE, TABLET, assert_accessible, browser, faults, page  # noqa: F401
from tests.support.daemon import RunningDaemon
from tests.support.system import wait_for

# ruff: noqa: F811

MARKUP = "<img src=x>"
HOME = f"""
[source]
kind = "simulator"
channels = ["Fp1", "Fp2", "C3", "C4", "{MARKUP}"]
script = [["concentrate", 60]]
[decoders.blink]
[decoders.attention]
use = "beta"
[buttons.lamp]
[buttons.keys]
[buttons.dial]
[buttons.spare]
[actuators.house]
kind = "virtual"

[controls.home]
kind = "home"
switch = {{ button = "lamp" }}
bar = {{ rise = 200, fall = 200 }}
dwell_s = 60
[controls.home.devices]
Lamp = {{ actuator = "house", switch = "lamp" }}
"{MARKUP}" = {{ actuator = "house", switch = "{MARKUP}" }}

[controls.typing]
kind = "typing"
switch = {{ button = "keys", at_once = true }}
dwell_s = 0.75
keyboard = "house"

[controls.length]
kind = "value"
switch = {{ button = "dial", at_once = true }}
actuator = "house"
name = "length"
low = 0.1
high = 2
unit = "m"
pendulum = true

[controls.arm]
kind = "arm"
switch = {{ button = "spare" }}
sides.left = {{ actuator = "house", routine = "pick_left" }}
sides.right = {{ actuator = "house", routine = "pick_right" }}

[controls.slides]
kind = "slides"
actuator = "house"
next = {{ button = "spare" }}

[controls.signs]
kind = "map"
gestures.triple_blink = {{ actuator = "house", switch = "bell" }}

[controls.chair]
kind = "blink-drive"
actuator = "house"

[panel]
port = 0
"""
MENU = """
[source]
kind = "simulator"
[buttons.big]
[controls.menu]
kind = "menu"
switch = { button = "big", at_once = true }
wake = [{ button = "big" }]
start = "asleep"
dwell_s = 60
[panel]
port = 0
"""
ROBOT = """
[source]
kind = "simulator"
speed = {speed}
script = [["neutral", 4], ["left", 25]]
[decoders.mental]
[actuators.base]
kind = "virtual"
[controls.drive]
kind = "command-drive"
actuator = "base"
commands = {{ left = "left", right = "right" }}
[panel]
port = 0
"""


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    with RunningDaemon(tmp_path_factory.mktemp("home"), HOME) as daemon:
        (folder := daemon.state_dir / "recordings").mkdir(exist_ok=True)
        for name in ("relax", "concentrate"):
            recording = simulate([("neutral", 1), (name, 4)])
            write_xdf(folder / f"{name}.xdf", recording.info, recording.chunks())
        wait_for(lambda: daemon.status()["signal"]["good"])
        yield daemon


def visit(page, daemon, screen):
    page.goto(f"{daemon.status()['services']['panel']['url']}#{screen}")
    expect(page.locator(f".screen.{screen.partition('/')[0]}")).to_be_visible()


def button(page, name):
    return page.get_by_role("button", name=name, exact=True)


def house(daemon):
    return daemon.status()["actuators"]["house"]


def test_calibrate_on_the_simulator_then_drive_and_stop_the_robot(page, tmp_path):
    with RunningDaemon(tmp_path, ROBOT.format(speed=60)) as daemon:
        page.set_viewport_size(PHONE)
        page.add_init_script("beeps = 0; AudioBufferSourceNode.prototype.stop = () => beeps++")
        visit(page, daemon, "calibrate")
        page.get_by_label("New profile").fill("second")
        button(page, "Add").click()
        expect(page.get_by_label("Profile in use")).to_have_value("second")
        button(page, "Start: Left and right, in short trials").click()
        expect(page.locator("[data-picture=left] svg, [data-picture=right] svg")).to_be_visible()
        button(page, "Arm").click()
        expect(page.locator("#toast")).to_contain_text("Cannot arm")
        verdict = page.get_by_role("heading", name=re.compile("^(Usable|Not usable)"))
        for _ in range(2):  # the cues' order is random, and now and then a calibration falls short
            expect(verdict).to_be_visible(timeout=150_000)
            if verdict.inner_text().startswith("Usable"):
                break
            button(page, "Start: Left and right, in short trials").click()
            expect(verdict).to_have_count(0)
        expect(verdict).to_contain_text(re.compile("^Usable"), timeout=150_000)
        assert page.evaluate("beeps") > 0
        assert (daemon.state_dir / "profiles" / "second" / "mental.bcid").exists()
        assert daemon.status()["decoders"]["mental"]["usable"]
        assert_accessible(page)

        daemon.write(ROBOT.format(speed=3))
        daemon.ask("reload")
        page.get_by_role("link", name="Status", exact=True).click()
        button(page, "Arm").click()
        expect(page.locator(".robot")).to_contain_text("Left at")
        expect(page.get_by_role("meter", name="Left")).to_be_attached()
        button(page, "Stop").click()
        expect(page.locator("#state")).to_have_text("Disarmed")
        expect(page.locator(".robot")).to_contain_text("Standing still")
        robot = daemon.status()["actuators"]["base"]
        assert robot["speed"] == 0 and robot["heading"] != 90


def test_switch_a_lamp_by_holding_a_key(page, home):
    visit(page, home, "user/home")
    expect(page.locator(".tiles li", has_text="Lamp")).to_contain_text("Off")
    button(page, "Switch: lamp").focus()

    def held_until_on():  # on a busy machine the press can run out
        page.keyboard.down("Space")
        page.wait_for_timeout(900)
        page.keyboard.up("Space")
        page.wait_for_timeout(600)
        return any(house(home)["switches"].values())

    wait_for(held_until_on, 90)
    (name,) = house(home)["switches"]
    expect(page.locator(".tiles li.on")).to_have_text(re.compile(f"{name}On", re.IGNORECASE))


SELECT_WHEN_LIT = """([selector, face]) => {
    const lit = [...document.querySelectorAll(selector)].some(cell => cell.textContent === face);
    if (lit) [...document.querySelectorAll(".switch")].find(b => b.textContent.endsWith("keys")).click();
    return lit || (selector.includes("current") && !document.querySelector("[data-lit=chosen]"));
}"""


def test_type_a_word(page, home):
    visit(page, home, "user/typing")
    typed = page.get_by_role("log", name="Typed text")
    while (text := typed.text_content()) != "hi":  # like a person, it mends a press that came too late
        face = "hi"[len(text)] if "hi".startswith(text) else "⌫"
        page.wait_for_function(SELECT_WHEN_LIT, arg=["[data-lit=scanned] span", face])
        expect(page.locator("[data-lit=chosen]")).to_be_visible()
        page.wait_for_function(SELECT_WHEN_LIT, arg=["[data-lit=chosen] [aria-current=true]", face])
        expect(page.locator("[data-lit=scanned]")).to_be_visible()
    wait_for(lambda: house(home)["text"].endswith("i"))
    page.reload()
    expect(typed).to_have_text("hi")


def test_set_a_value(page, home):
    visit(page, home, "user/length")
    for step in ("1 of 3", "2 of 3", "3 of 3", "Select to send"):
        expect(page.locator(".view")).to_contain_text(step)
        button(page, "Switch: dial").click()
    length = wait_for(lambda: house(home)["values"].get("length"))
    assert 0.1 <= length <= 2
    expect(page.locator(".facts")).to_contain_text(f"{length:.4g} m")
    expect(page.locator(".facts")).to_contain_text(re.compile(r"Period\d\.\d\d sSwing\d+°"))


def test_practice_shows_its_time_and_then_its_progress(page, home):
    visit(page, home, "practice")
    page.get_by_label("Line").fill("5")
    button(page, "Start").click()
    expect(page.locator(".figures dd").first).to_have_text(re.compile(r"0:(0[2-9]|[1-5]\d)"))
    button(page, "Finish").click()
    expect(page.get_by_role("row")).to_have_count(2)


READY = {
    "status": ".electrode.good",
    "signals": ".meters :text('Mid gamma')",
    "controls": "[data-kind=blink-drive] .pad",
    "calibrate": ".protocol",
    "practice": ".meter:not(.unknown)",
    "compare": ".side-second .meter",
    "user/home": ".tiles li",
}


@pytest.mark.parametrize(("size", "scheme"), [(PHONE, "dark"), (TABLET, "light")], ids=["phone", "tablet"])
def test_every_screen_is_accessible_fits_keeps_stop_in_view_and_shows_names_as_text(page, home, size, scheme):
    page.set_viewport_size(size)
    page.emulate_media(color_scheme=scheme)
    for screen, ready in READY.items():
        visit(page, home, screen)
        expect(page.locator(ready).first).to_be_visible()
        assert_accessible(page)
        main = page.locator("main")
        assert main.evaluate("main => main.scrollWidth <= main.clientWidth"), screen
        main.evaluate("main => main.scrollTo(0, main.scrollHeight)")
        expect(button(page, "Stop")).to_be_in_viewport(ratio=1)
        expect(main.locator("img")).to_have_count(0)
    expect(page.get_by_text(MARKUP, exact=True)).to_be_visible()


def test_axe_can_fail(page):
    page.set_content("<button></button>")
    assert "button-name" in faults(page)


def test_the_player_steps_both_recordings_together(page, home):
    visit(page, home, "compare")
    expect(page.get_by_text("0:00 to 0:01 · neutral")).to_have_count(2)
    button(page, "Next").click()
    for name in ("relax", "concentrate"):
        expect(page.get_by_text(f"0:01 to 0:02 · {name}")).to_be_visible()


def test_the_keyboard_arms_and_escape_stops(page, home):
    visit(page, home, "status")
    reached = []
    while "arm" not in reached and len(reached) < 30:
        page.keyboard.press("Tab")
        reached.append(page.evaluate("document.activeElement.id || document.activeElement.hash"))
    assert {"#signals", "#calibrate", "swap", "arm"} <= set(reached)
    page.keyboard.press("Enter")
    expect(page.locator("#state")).to_have_text("Armed")
    page.keyboard.press("Escape")
    home.until("disarmed")


def test_nothing_flickers_until_confirmed_nor_after_a_stop(page, home):
    visit(page, home, "calibrate")
    page.get_by_text("For decoders that are not configured").click()
    start, dialog = button(page, "Start: Checkerboard against a dark screen"), page.get_by_role("dialog")
    start.click()
    expect(dialog).to_contain_text("photosensitive epilepsy")
    assert_accessible(page)
    button(page, "Stop").click(trial=True)
    button(page, "Cancel").click()
    assert home.ask("calibration_status")["stage"] == "idle"

    # Begun elsewhere, it still needs the consent of whoever is at this screen.
    cues = [{"marker": "checkerboard", "flicker_hz": 4, "seconds": 300}]
    protocol = {
        "title": "Board",
        "paradigm": "mental",
        "cues": cues,
        "contact_s": 0,
        "before": {"seconds": 0.25},
    }
    home.ask("calibrate", protocol="board", definition=protocol, confirm=True)
    expect(button(page, "Show it on this screen")).to_be_visible()
    expect(page.locator(".checkerboard")).to_have_count(0)
    button(page, "Show it on this screen").click()
    button(page, "I understand, start").click()
    for phase in (".checkerboard.reversed", ".checkerboard:not(.reversed)"):
        page.wait_for_function("phase => document.querySelector(phase)", arg=phase)
    home.ask("stop")
    expect(page.locator(".checkerboard")).to_have_count(0)
    home.ask("calibration_cancel")


def test_the_menu_calls_for_help_until_a_carer_answers(page, tmp_path):
    with RunningDaemon(tmp_path, MENU) as daemon:
        visit(page, daemon, "user")
        expect(page.get_by_text("Asleep", exact=True).first).to_be_visible()
        button(page, "Switch: big").click()
        expect(page.locator("[aria-current=true]", has_text="Help")).to_be_visible()
        assert_accessible(page)
        button(page, "Switch: big").click()
        expect(page.locator("#alert")).to_have_text("The user is calling for help.")
        page.get_by_role("link", name="Carer view").click()
        button(page, "I am coming").click()
        expect(page.locator("#alert")).to_be_hidden()


def test_a_page_that_loses_the_daemon_says_so_shows_nothing_old_and_comes_back(page, home):
    visit(page, home, "status")
    home.arm()
    expect(page.locator("#state")).to_have_text("Armed")
    home.process.send_signal(signal.SIGSTOP)  # the connection stays open, as when the Wi-Fi fades
    try:
        expect(page.locator("#state")).to_have_text("Offline")
        expect(page.locator(".card")).to_have_count(0)
        expect(button(page, "Arm")).to_be_disabled()
        button(page, "Stop").click()
        expect(page.locator("#toast")).to_contain_text("did not confirm the stop")
        assert_accessible(page)
    finally:
        home.process.send_signal(signal.SIGCONT)
    expect(page.locator("#state")).to_have_text("Disarmed")
    expect(page.locator(".electrode.good").first).to_be_visible()
