import pytest
from evdev import ecodes
from Xlib import XK, X

from bcid.plugin import Key, Pointer, Text
from bcid.testing import Bench
from bcid_plugins.desktop.keys import NAMED, Stroke, stroke_of


async def test_x11_types_any_text_and_gives_back_the_keys_that_it_borrowed(x_desktop):
    before = x_desktop.display.get_keyboard_mapping(8, 248)
    async with Bench("desktop", {"display": x_desktop.name}) as bench:
        bench.runner.send(Text("Hi, é\x1bÉ я!"))
        await bench.until(lambda: x_desktop.obeyed == 9)
    assert [keysym for keysym, _ in x_desktop.keys] == [*map(ord, "Hi, éÉ "), 0x1000000 + ord("я"), ord("!")]
    assert x_desktop.display.get_keyboard_mapping(8, 248) == before
    assert x_desktop.safe


async def test_x11_presses_keys_moves_and_clicks(x_desktop):
    async with Bench("desktop", {"display": x_desktop.name}) as bench:
        for command in (Key("Ctrl+C"), Key("PageDown"), Pointer(30, -20, "double"), Pointer(click="right")):
            bench.runner.send(command)
        await bench.until(lambda: x_desktop.clicks == [1, 1, 3])
        pointer = x_desktop.root.query_pointer()
        assert (pointer.root_x, pointer.root_y) == (430, 280)
        assert x_desktop.keys == [(XK.XK_c, True), (XK.XK_Page_Down, False)]
        assert x_desktop.safe
        bench.runner.send(Pointer(10**9, 0))
        await bench.until(lambda: x_desktop.root.query_pointer().root_x == 799)


async def test_x11_types_the_same_with_caps_lock_on(x_desktop):
    for event in (X.KeyPress, X.KeyRelease):
        x_desktop.display.xtest_fake_input(event, x_desktop.display.keysym_to_keycode(XK.XK_Caps_Lock))
    x_desktop.display.sync()
    async with Bench("desktop", {"display": x_desktop.name}) as bench:
        bench.runner.send(Text("aB1"))
        await bench.until(lambda: x_desktop.obeyed == 3)
    assert [chr(keysym) for keysym, _ in x_desktop.keys] == ["a", "B", "1"]


async def test_uinput_declares_and_releases_all_that_it_sends(uinput):
    async with Bench("desktop", uinput.settings) as bench:
        for command in (Text("Aé?"), Pointer(5, -7, "left")):
            bench.runner.send(command)
        await bench.until(lambda: len(uinput.events) == 12)
        assert "left out" in bench.actuator.status()["warning"]
    shift, a, slash, button = ecodes.KEY_LEFTSHIFT, ecodes.KEY_A, ecodes.KEY_SLASH, ecodes.BTN_LEFT
    assert [event[1:] for event in uinput.events] == [
        (shift, 1), (a, 1), (a, 0), (shift, 0), (shift, 1), (slash, 1), (slash, 0), (shift, 0),
        (ecodes.REL_X, 5), (ecodes.REL_Y, -7), (button, 1), (button, 0),
    ]  # fmt: skip


async def test_every_named_key_is_the_same_key_on_both_backends(x_desktop):
    for name, (keysym, code) in NAMED.items():
        assert x_desktop.display.keycode_to_keysym(ecodes.ecodes[f"KEY_{code}"] + 8, 0) == keysym, name


@pytest.mark.parametrize(
    ("keys", "stroke"),
    [("+", Stroke("+")), ("ctrl++", Stroke("+", ("ctrl",))), ("A", Stroke("A")), (" ", Stroke("space"))],
)
def test_keys_as_people_write_them(keys, stroke):
    assert stroke_of(keys) == stroke
