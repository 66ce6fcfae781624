import shutil
from pathlib import Path
from types import SimpleNamespace

import pytest

from bcid.errors import InputError
from bcid.events import Level, Tick
from bcid.panel.practice import Practice, read_progress
from tests.support.panel import serving
from tests.support.system import eventually

SAMPLE = Path(__file__).parents[1] / "samples" / "neurofeedback-1.json"


@pytest.fixture
def hub(tmp_path):
    signal = {"good": True}
    return SimpleNamespace(
        state_dir=tmp_path, profile="one", signal=signal, status=lambda: {"signal": signal}
    )


def progress_file(state_dir, profile):
    path = state_dir / "profiles" / profile / "neurofeedback.json"
    path.parent.mkdir(parents=True, exist_ok=True)
    return path


def hold(practice, level, seconds):
    for _ in range(8 * seconds):
        for event in (Level(0, "attention", level), Level(0, "meditation", 100), Tick(0, 1 / 8)):
            practice.hear(event)
        practice.count()


async def test_only_known_levels_on_a_good_signal_count(hub):
    practice = Practice(hub)
    await practice.begin("attention", 60, 10)
    for level, seconds in [(80, 2), (None, 5), (80, 3), (60, 1)]:
        hold(practice, level, seconds)
    hub.signal["good"] = False
    hold(practice, 99, 20)
    hub.signal["good"] = True
    hold(practice, 10, 30)
    (result,) = await practice.history()
    assert [result[name] for name in ("seconds", "above_s", "longest_s", "mean")] == [10, 5, 3, 50]
    assert practice.round is None


async def test_progress_adds_to_the_stored_format_and_belongs_to_one_profile(hub):
    shutil.copy(SAMPLE, progress_file(hub.state_dir, "one"))
    practice = Practice(hub)
    await practice.begin("attention", 50, 60)
    hold(practice, 70, 4)
    hub.profile = "two"
    hold(practice, 70, 9)
    assert await practice.history() == []
    old, new = read_progress(progress_file(hub.state_dir, "one"))
    assert (old.above_s, round(new.above_s)) == (42.5, 4)


@pytest.mark.parametrize("content", ["", "{", '{"format": 2, "rounds": []}', '{"rounds": [1]}'])
async def test_a_damaged_or_newer_file_is_refused_and_kept(hub, content):
    (path := progress_file(hub.state_dir, "one")).write_text(content)
    with pytest.raises(InputError, match="Move it away"):
        await Practice(hub).begin("attention", 50, 60)
    assert path.read_text() == content


async def test_a_round_goes_on_when_its_page_is_closed(tmp_path):
    source = 'speed = 16\nscript = [["concentrate", 60]]'
    async with serving(tmp_path, '[decoders.attention]\nuse = "beta"', source) as served:
        page = await served.page()
        assert "result" in await page.ask("practice", measure="attention", line=1, seconds=16)
        await page.socket.close()
        path = progress_file(tmp_path / "state", "default")
        await eventually(path.exists)
    (result,) = read_progress(path)
    assert result.seconds == 16 and result.above_s > 8
