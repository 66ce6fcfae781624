import contextlib
import random
from collections import Counter

import pytest

from bcid.daemon.calibration.choosing import protocols_for
from bcid.daemon.calibration.protocol import find_protocol, load_protocol, protocol_files
from bcid.daemon.calibration.service import list_protocols
from bcid.daemon.config import config_from
from bcid.errors import InputError


def marked(name):
    return [(cue.marker, cue.seconds) for cue in load_protocol(find_protocol(name)).plan() if cue.marker]


@pytest.mark.parametrize("pair", ["left-right", "push-pull", "up-down"])
def test_each_pair_comes_in_blocks_and_in_shuffled_trials(pair):
    classes = [*pair.split("-"), "neutral"]
    assert Counter(marked(pair)) == {(name, 5): 20 for name in classes}
    assert Counter(marked(f"{pair}-blocks")) == {(name, 15): 8 for name in classes}
    assert marked(pair) != marked(pair)


def test_the_two_experiments():
    assert set(marked("checkerboard")) == {("checkerboard", 10), ("dark", 10)}
    assert set(marked("chirp")) == {("chirp", 8), ("noise", 8)}
    assert "Expect chance" in load_protocol(find_protocol("chirp")).description


def test_a_users_own_files_are_listed_and_a_bad_one_hides_no_other(tmp_path):
    (folder := tmp_path / "protocols").mkdir()
    (folder / "quick.toml").write_text('extends = "push"\nrepeats = 2\nbefore = { flicker_hz = 3 }')
    (folder / "bad.toml").write_text('extends = "push"\nrepeets = 2')
    listed = list_protocols(tmp_path)
    protocols = {protocol["name"]: protocol for protocol in listed["protocols"]}
    assert protocols.keys() == {"quick", *protocol_files()}
    assert (protocols["quick"]["seconds"], bool(protocols["quick"]["warning"])) == (5 + 4 * 7, True)
    assert listed["mistakes"] == ["bad.repeets: unknown key. Did you mean 'repeats'?"]


@pytest.mark.parametrize(
    ("line", "cure"),
    [
        ("seconds = 600", "fewer repeats"),
        ("between = { seconds = 600 }", "fewer repeats"),
        ('options = { output = "x" }', "sets the option"),
        ('cues = [{ text = "Rest" }]', "no cue has a marker"),
    ],
)
def test_a_mistake_is_refused_with_its_cure(tmp_path, line, cure):
    (path := tmp_path / "own.toml").write_text(f'extends = "push"\n{line}')
    with pytest.raises(InputError, match=cure):
        load_protocol(path)


def test_the_configuration_says_which_protocols_it_needs(tmp_path):
    value = {"kind": "value", "switch": {"decision": "pull"}}
    content = {
        "source": {"kind": "simulator"},
        "decoders": {"blink": {}, "mental": {}},
        "controls": {"v": value},
    }
    assert protocols_for(config_from(content, tmp_path / "bcid.toml")) == ["blinks", "push-pull"]


def test_fuzz_protocol_files(tmp_path):
    chance, path, loaded = random.Random(0), tmp_path / "own.toml", 0
    texts = [file.read_text() for file in protocol_files().values()]
    for _ in range(400):
        words = chance.choice(texts).split(" ")
        words[chance.randrange(len(words))] = chance.choice(
            ["0", "-1,", "1e99", "nan", "[]", '"x"', "{", "\0", ""]
        )
        path.write_text(" ".join(words))
        with contextlib.suppress(InputError):
            loaded += 0 < load_protocol(path).summary()["seconds"] <= 3600
    assert 0 < loaded < 400
