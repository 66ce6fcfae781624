import shutil
import tomllib
from dataclasses import replace
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bcid.cli.init import presets
from bcid.daemon.config import config_from, load_config
from bcid.daemon.daemon import Daemon
from bcid.daemon.setup import assemble
from bcid.decoders.model import load_model
from bcid.errors import InputError

SIMULATOR = '[source]\nkind = "simulator"\n'
HEADSET = '[source]\nkind = "thinkgear"\nport = "nowhere"\n'
BASE = '[actuators.base]\nkind = "arduino"\nport = "nowhere"\n'
STEER = '[controls.c]\nkind = "command-drive"\nactuator = "base"\ncommands = { left = "left" }\n'
MENTAL = '[decoders.mental]\nmodel = "me.bcid"\n'
CHAIR = '[decoders.blink]\n[decoders.attention]\nuse = "esense"\n'
CHAIR += '[controls.c]\nkind = "blink-drive"\nactuator = "base"\n'
AT_REST = '[controls.c]\nkind = "map"\ndecisions.neutral = { actuator = "base", drive = "left" }\n'
PERSON = "[safety]\ncarries_person = true\n"


@pytest.fixture
def check(tmp_path, simulated):
    model = load_model(simulated / "me.bcid")
    model.save(tmp_path / "me.bcid")
    replace(model, usable=False).save(tmp_path / "poor.bcid")
    replace(model, arrays={}).save(tmp_path / "hollow.bcid")

    def run(text):
        (path := tmp_path / "bcid.toml").write_text(f'{text}\n[daemon]\nstate_dir = "state"\n')
        return assemble(load_config(path), "default")

    return run


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "source: missing"),
        (SIMULATOR + "rat = 128", "source.rat: unknown key. Did you mean 'rate'?"),
        (SIMULATOR + "[saftey]", "saftey: unknown key. Did you mean 'safety'?"),
        (SIMULATOR + "[safety]\nmax_sped = 1", "Did you mean 'max_speed'?"),
        (SIMULATOR + "[safety]\nmax_speed = 2", "safety.max_speed: should be less than or equal to 1"),
        (SIMULATOR + "[safety]\nmax_speed = nan", "safety.max_speed"),
        (SIMULATOR + "[safety]\nmax_speed = 0,5", "Write decimals with a point"),
        (SIMULATOR + "[timing]\nvote_rate = 3", "whole multiple"),
        (SIMULATOR + "rate = 5", "outside the limits"),
        (SIMULATOR + "[decoders.blinks]", "Did you mean 'blink'?"),
        (SIMULATOR + '[actuators.a]\nkind = "arduin"', "Did you mean 'arduino'?"),
        (SIMULATOR + "[actuators.a]", "actuators.a.kind: give one of"),
        ("[source]\nkind = simulator", "Put text in quotes"),
        ("[source]\nkind = “simulator”", "plain quotes"),
        ("My chair\n" + SIMULATOR, "Begin a title or a remark with #"),
        ('[source]\nkind = "replay"\nfile = "gone.edf"', "There is no file"),
        (SIMULATOR + MENTAL.replace("me.", "gone."), "There is no model at"),
        (SIMULATOR + MENTAL.replace("me.bcid", "bcid.toml"), "is not a bcid model"),
        (SIMULATOR + MENTAL.replace("me.", "hollow."), "damaged"),
        (SIMULATOR + MENTAL.replace("mental", "blink"), "was given a mental model"),
        (SIMULATOR + "rate = 256\n" + MENTAL, "trained at 128 Hz"),
        (HEADSET + MENTAL, "lacks the channels"),
        (SIMULATOR + BASE + STEER, "Add [decoders.mental]"),
        (SIMULATOR + MENTAL + STEER, "there is no [actuators.base]"),
        (SIMULATOR + MENTAL + BASE + STEER.replace("{ left", "{ lefty"), "Did you mean 'left'?"),
        (SIMULATOR + MENTAL + BASE + STEER.replace("{ left", "{ neutral"), "neutral is rest"),
        (SIMULATOR + MENTAL.replace("me.", "poor.") + BASE + STEER, "allow_unusable_model"),
        (SIMULATOR + BASE + CHAIR, 'Set use = "beta"'),
        (SIMULATOR + BASE + '[feedback]\nheld = { actuator = "base", drive = "back" }', "would move"),
        (SIMULATOR + BASE + '[feedback]\nheld = { actuator = "base", key = "a" }', "takes drive commands"),
        (SIMULATOR + BASE + '[feedback]\nhold = { actuator = "base", key = "a" }', "Did you mean 'held'?"),
        (SIMULATOR + '[buttons.red]\nrole = "stop"', "needs a pin"),
        (SIMULATOR + "[buttons.a]\npin = 4\n[buttons.b]\npin = 4", "share a pin"),
        (SIMULATOR + PERSON, "must be a headset on a person"),
        (SIMULATOR + MENTAL + BASE + STEER + PERSON, "until a gesture or a button confirms it"),
        (HEADSET + PERSON + 'confirm_gesture = "doubleblink"', "Did you mean 'double_blink'?"),
        (HEADSET + PERSON + 'confirm_button = "big"', "must be a switch"),
        (HEADSET + PERSON + "[signal]\nfrozen_s = 2", "0.35 s or less"),
        (SIMULATOR + MENTAL + BASE + AT_REST, "neutral is rest"),
        (HEADSET + BASE + CHAIR + PERSON, "the blink decoder must be calibrated"),
        (
            HEADSET + '[actuators.a]\nkind = "command"\ncalls.go = { run = ["true"] }\n' + PERSON,
            "would run on if bcid died",
        ),
    ],
)
def test_a_mistake_is_refused_with_its_cure(check, text, message):
    with pytest.raises(InputError) as refusal:
        check(text)
    assert message in str(refusal.value)


def test_an_unusable_model_moves_things_only_where_the_file_says_so(check):
    text = SIMULATOR + MENTAL.replace("me.", "poor.") + BASE
    assert check(text).parts.decoders
    assert check(text + STEER + "[safety]\nallow_unusable_model = true").parts.controls


def test_a_model_from_the_simulator_moves_nothing_with_a_real_headset(check, tmp_path):
    model = load_model(tmp_path / "me.bcid")
    replace(model, scores={"simulated": True}).save(tmp_path / "me.bcid")
    assert check(SIMULATOR + MENTAL + BASE + STEER)
    with pytest.raises(InputError, match="is the simulator's"):
        check('[source]\nkind = "lsl"\n' + MENTAL + BASE + STEER)


def test_an_old_calibration_that_does_not_fit_is_named_with_the_cure(check, tmp_path):
    (folder := tmp_path / "state" / "profiles" / "default").mkdir(parents=True)
    (tmp_path / "me.bcid").rename(folder / "mental.bcid")
    with pytest.raises(InputError, match="another headset or other commands"):
        check(HEADSET + "[decoders.mental]")


def test_no_output_destroys_a_recording_or_a_model_in_use(bcid, check, simulated, tmp_path):
    check(SIMULATOR + MENTAL)
    run = Path(shutil.copy(simulated / "run.xdf", tmp_path))
    assert "would be lost" in bcid("train", "-o", run, simulated / "run.xdf", code=2).stderr
    for precious in (run, tmp_path / "me.bcid"):
        bcid("run", "-c", tmp_path / "bcid.toml", "--events", precious, code=2)
        assert precious.stat().st_size


def test_arming_at_the_start_is_refused_with_a_person_aboard(check):
    config = check(HEADSET + BASE + PERSON).config
    with pytest.raises(InputError, match="--arm is refused"):
        Daemon(lambda: config, arm=True)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_saved_another_way_reads_the_same(tmp_path, encoding):
    (tmp_path / "a.toml").write_text(SIMULATOR + "rate = 256\n[decoders.blink]\n" + BASE)
    other = '# Zoë\n[Source]\nKind = "Simulator"\nRATE = 256\n\n[Decoders.Blink]\n' + BASE
    (tmp_path / "b.toml").write_text(other, encoding, newline="\r\n")
    clean, saved = load_config(tmp_path / "a.toml"), load_config(tmp_path / "b.toml")
    assert (clean.source, clean.decoders, clean.actuators) == (saved.source, saved.decoders, saved.actuators)


@pytest.mark.parametrize("preset", presets())
def test_each_preset_is_valid_or_lacks_only_a_calibration(tmp_path, preset):
    tables = tomllib.loads(presets()[preset]) | {"daemon": {"state_dir": "state"}}
    try:
        assert assemble(config_from(tables, tmp_path / "bcid.toml"), "default").parts.controls
    except InputError as error:
        assert all("bcid calibrate" in line for line in str(error).splitlines()[1:] or [str(error)])


def test_a_first_releases_configuration_still_opens():
    setup = assemble(load_config(Path(__file__).parents[1] / "samples" / "configuration-1.toml"), "default")
    assert set(setup.services) == {"panel", "recorder", "share"}
    assert setup.parts.decoders["blink"].model


def test_init_writes_a_file_that_check_accepts_and_overwrites_nothing(bcid, tmp_path):
    bcid("init", "robot", cwd=tmp_path)
    assert "is valid" in bcid("check", "-c", "bcid.toml", cwd=tmp_path).stdout
    assert "already there" in bcid("init", "robot", cwd=tmp_path, code=2).stderr
    assert "Did you mean 'robot'?" in bcid("init", "robto", code=2).stderr


VALUES = st.recursive(
    st.booleans() | st.integers() | st.floats() | st.text(max_size=5),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=3), inner, max_size=3),
)


@given(st.sampled_from(sorted(presets())), st.data())
def test_fuzz_a_wrong_value_anywhere_gives_only_a_message(tmp_path, preset, data):
    place = tables = tomllib.loads(presets()[preset]) | {"daemon": {"state_dir": "state"}}
    key = data.draw(st.sampled_from(sorted(place)))
    while isinstance(place[key], dict) and place[key] and data.draw(st.integers(0, 4)):
        place = place[key]
        key = data.draw(st.sampled_from(sorted(place)))
    place[key] = data.draw(VALUES)
    try:
        assert assemble(config_from(tables, tmp_path / "bcid.toml"), "default").source
    except InputError as error:
        assert "bcid.toml" in str(error)
