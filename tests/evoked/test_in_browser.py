"""The speller and the lights in real Chromium, against the real daemon and the simulated person."""

from itertools import pairwise

import numpy as np
import pytest
from playwright.sync_api import expect

from bcid.recordings.reader import open_recording
from tests.support.browser import assert_accessible, browser, page  # noqa: F401
from tests.support.daemon import RunningDaemon
from tests.support.evoked import ENOBIO, speller_model
from tests.support.system import wait_for

# ruff: noqa: F811

SOURCE = f"""
[safety]
silence_s = 5
backlog_s = 5
[panel]
port = 0
[source]
kind = "simulator"
channels = {ENOBIO}
"""
LIT = """() => [...document.querySelectorAll('.speller span')]
  .flatMap((c, n) => c.matches('.lit') ? [n] : [])"""
GREYS = """() => [...document.querySelectorAll('.lights i')]
  .map((i) => +/\\d+/.exec(i.style.background)?.[0] || 0)"""


def watch(page, look, ends=False):
    """Reads the page straight after each of its own frames, so that even a slow machine misses none."""
    page.evaluate(f"""() => {{
      window.seen = [];
      const look = {look}, request = requestAnimationFrame;
      window.requestAnimationFrame = (draw) => request((time) => (draw(time), seen.push([time, look()])));
      // A letter can end the flashing between two frames.
      const cancel = cancelAnimationFrame;
      window.cancelAnimationFrame = (id) => {{
        cancel(id);
        if ({str(ends).lower()}) queueMicrotask(() => seen.push([performance.now(), look()]));
      }};
    }}""")


def visit(page, daemon, place):
    wait_for(lambda: daemon.status()["signal"]["good"])
    page.goto(daemon.status()["services"]["panel"]["url"] + place)


def agree(page):
    page.get_by_role("button", name="I understand, start").click()


def line_of(cells):
    rows, columns = {n // 6 + 1 for n in cells}, {n % 6 + 1 for n in cells}
    assert len(cells) == 6
    return f"row {rows.pop()}" if len(rows) == 1 else f"column {columns.pop()}"


def test_a_word_is_spelt_and_each_flash_is_on_time_and_marked_at_its_frame(page, tmp_path):
    speller_model().save(tmp_path / "me.bcid")
    toml = f"""{SOURCE}spell = "HI"
        [decoders.p300]
        model = "me.bcid"
        [controls.speller]
        kind = "speller"
        between_s = 2
        [recorder]
        """
    with RunningDaemon(tmp_path, toml) as daemon:
        visit(page, daemon, "#user")
        watch(page, LIT, ends=True)
        page.get_by_role("button", name="Start spelling").click()
        assert not page.evaluate("seen.some(([, lit]) => lit.length)")
        agree(page)
        expect(page.get_by_role("log", name="Typed text")).to_have_text("HI", timeout=120_000)
        page.get_by_role("button", name="End flashing").click()
        expect(page.get_by_role("button", name="Start spelling")).to_be_visible()
        expect(page.locator(".speller .lit")).to_have_count(0)
        assert_accessible(page)
        seen = page.evaluate("seen")

    changes = [
        (time, lit, time - then)
        for (then, before), (time, lit) in pairwise([(seen[0][0], []), *seen])
        if lit != before
    ]
    flashes = [(time, line_of(lit)) for time, lit, _ in changes if lit]
    # A change may be late by the length of the frame that brings it, and no more.
    for (began, lit, _), (ended, _, frame) in pairwise(changes):
        assert not lit or ended - began <= 150 + frame
    assert min(np.diff([time for time, _ in flashes])) > 200
    on = [ended - began for (began, lit, _), (ended, after, _) in pairwise(changes) if lit and not after]
    frame = np.percentile(np.diff([time for time, _ in seen]), 90)
    assert np.median(on) == pytest.approx(150, abs=frame)
    assert np.median(np.diff([time for time, _ in flashes])) == pytest.approx(250, abs=frame)

    [file] = daemon.state_dir.rglob("*.xdf")
    markers = [m for m in open_recording(file).markers if m.text.startswith(("row", "column"))]
    assert len(markers) >= 48
    assert [marker.text for marker in markers] == [line for _, line in flashes][: len(markers)]
    offsets = np.array([1000 * marker.t - time for marker, (time, _) in zip(markers, flashes, strict=False)])
    assert np.median(np.abs(offsets - np.median(offsets))) < 10


def test_copy_spelling_waits_for_a_screen_and_records_its_flashes(page, tmp_path):
    toml = f"""{SOURCE}
        [decoders.p300]
        [controls.speller]
        kind = "speller"
        grid = [["yes", "no"], ["more", "help"]]
        """
    (tmp_path / "state" / "protocols").mkdir(parents=True)
    (tmp_path / "state" / "protocols" / "short.toml").write_text(
        'extends = "speller"\ntitle = "Short"\nseconds = 7.5\nrepeats = 2\ncontact_s = 0'
    )
    with RunningDaemon(tmp_path, toml) as daemon:
        visit(page, daemon, "#calibrate")
        page.get_by_role("button", name="Start: Short").click()
        agree(page)
        page.get_by_role("button", name="Flash on this screen").click()
        expect(page.locator(".speller [aria-current=true]")).to_have_count(1)
        wait_for(lambda: daemon.ask("calibration_status")["stage"] in ("done", "failed"), 120)
        result = daemon.ask("calibration_status")
    assert result["verdict"], result
    texts = [marker.text for marker in open_recording(next(daemon.state_dir.rglob("*.xdf"))).markers]
    assert sum(text.startswith("trial ") for text in texts) == 2
    assert {"row 1", "row 2", "column 1", "column 2"} <= set(texts)


def test_lights_are_sampled_sines_that_a_stop_puts_out(page, tmp_path):
    toml = f"""{SOURCE}script = [["neutral", 4], ["7.4 Hz", 6]]
        [decoders.ssvep]
        rates = [7.4, 40]
        [controls.lights]
        kind = "flicker"
        lights = {{ lamp = 7.4, "<b>fan" = 40 }}
        """
    with RunningDaemon(tmp_path, toml) as daemon:
        visit(page, daemon, "#user")
        watch(page, GREYS)
        page.get_by_role("button", name="Start flickering").click()
        agree(page)
        expect(page.locator(".warning", has_text="40 Hz is too fast for this")).to_be_visible()
        expect(page.locator(".lights [aria-current=true]")).to_contain_text("lamp")
        expect(page.locator(".lights")).to_contain_text("<b>fan")
        page.wait_for_function("() => seen.filter(([, [grey]]) => grey).length > 60")
        daemon.ask("stop")
        expect(page.get_by_role("button", name="Start flickering")).to_be_visible()
        assert page.evaluate(GREYS) == [0, 0]
        assert_accessible(page)
        times, greys = zip(
            *((time, greys) for time, greys in page.evaluate("seen") if greys and greys[0]), strict=True
        )
    light = (np.array(greys) / 255) ** 2.2
    assert light[:, 0] == pytest.approx((1 + np.sin(2 * np.pi * 7.4 * np.array(times) / 1000)) / 2, abs=0.01)
    assert not light[:, 1].any()


def test_dropped_frames_and_mirrored_rates_are_warned_of(page, tmp_path):
    with RunningDaemon(tmp_path, SOURCE) as daemon:
        visit(page, daemon, "")
        steady, stuttering, mirrored = page.evaluate("""async () => {
          const { everyFrame } = await import("./frames.js");
          const { troubles } = await import("./views/flicker.js");
          const warning = (step) => {
            let [next, time] = [null, 0];
            window.requestAnimationFrame = (draw) => void (next = draw);
            const frames = everyFrame(() => {});
            for (let n = 0; n < 100; n++) next((time += step(n) * 1000 / 60));
            return frames.warning();
          };
          return [warning(() => 1), warning((n) => (n % 10 ? 1 : 2)), troubles([15.6, 22.2], 60)];
        }""")
    assert steady == ""
    assert "dropping 8% of its frames" in stuttering
    assert mirrored == ["On this 60 Hz screen, 15.6 Hz can pass for 22.2 Hz."]
