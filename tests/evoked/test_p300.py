import json
import random
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from bcid import decode, open_decoder
from bcid.blocks import shifted
from bcid.decoders.p300.evidence import Evidence
from bcid.decoders.p300.markers import SIDE, Flash, Trial, interpret
from bcid.decoders.p300.recipe import DELAYS_S
from bcid.errors import InputError
from bcid.events import Chunk, Letter, Marker
from bcid.recordings.reader import open_recording
from bcid.recordings.recording import Recording
from bcid.settings import parse
from bcid.training.p300 import scoring
from bcid.training.p300.cleaning import fit_cleaner
from bcid.training.p300.options import Options
from tests.support.evoked import CELLS, ENOBIO, p300, remarked, speller_model, spelling, spelt, trained

WORD = [(2, 5), (5, 3), (5, 3)]


@pytest.fixture(scope="module")
def word():
    return spelling(WORD, seed=1)


def number_of(marker):
    axis, _, number = marker.text.partition(" ")
    return {"row": 0, "column": 6}[axis] + int(number) if axis in ("row", "column") else None


@pytest.mark.parametrize(
    ("text", "meaning"),
    [
        ("row 1", Flash(1.0, 0)),
        (" Column 12", Flash(1.0, SIDE + 11)),
        ("6", Flash(1.0, 5)),
        ("7.0", Flash(1.0, SIDE)),
        ("12132211", Flash(1.0, SIDE + 5, (3, 6))),
        ("1111725", Flash(1.0, 0, (1, 1))),
        ("trial", Trial()),
        ("trial 2 7", Trial((2, 7))),
        *((text, None) for text in ("0", "13", "row 0", "row 13", "1111111", "13111711", "trials", "٣", "")),
    ],
)
def test_markers_in_words_and_in_numbers(text, meaning):
    assert interpret(Marker(1.0, text)) == meaning


def test_it_stops_early_and_types_each_letter_once(word):
    letters = [event for event in decode(word, [p300()]) if isinstance(event, Letter)]
    assert [(letter.row, letter.column) for letter in letters] == WORD
    last_flashes = [marker.t for marker in word.markers if marker.text == "pause"]
    assert all(letter.t < end for letter, end in zip(letters, last_flashes, strict=True))


def test_nobody_attending_types_nothing():
    assert spelt(spelling([None] * 3, rounds=8, seed=2)) == []


def test_responses_that_do_not_follow_the_markers_type_nothing(word):
    chance = random.Random(0)
    names = [f"{axis} {n}" for axis in ("row", "column") for n in range(1, 7)]
    assert spelt(remarked(word, lambda m: replace(m, text=chance.choice(names)) if number_of(m) else m)) == []


def test_bare_numbers_with_no_trial_marker_spell_the_same(word):
    assert spelt(remarked(word, lambda m: number_of(m) and replace(m, text=str(number_of(m))))) == WORD


def test_a_sender_that_never_pauses_gets_a_letter_every_so_many_rounds():
    assert spelt(spelling([(2, 2)], rounds=12, seed=3), p300(rounds=6)) == [(2, 2), (2, 2)]


def test_the_grid_is_whatever_flashes():
    assert spelt(spelling([(3, 1), (1, 7)], seed=4, rows=3, columns=7, step=0.2)) == [(3, 1), (1, 7)]


def test_markers_that_come_a_second_late_in_chunks_of_any_size_spell_the_same(word):
    data, rate = word.load(), word.info.rate

    def chunks():
        for start in range(0, len(data), 37):
            now = start / rate
            due = [shifted(m, -now) for m in word.markers if now - 1 <= m.t < (start + 37) / rate - 1]
            yield Chunk(data[start : start + 37], events=tuple(due))

    assert spelt(replace(word, markers=(), read=chunks)) == WORD


def test_flashes_lost_in_a_gap_are_left_out_and_reported():
    whole, decoder = spelling([(2, 5)], seed=1), p300()
    data = whole.load()
    assert spelt(replace(whole, read=lambda: iter([Chunk(data[:500]), Chunk(data[500:], 1.0)])), decoder) == [
        (2, 5)
    ]
    assert "had no EEG" in decoder.status()["warning"]


@pytest.mark.parametrize("delay", [-0.1, 0.06])
def test_a_new_marker_delay_is_found_and_followed(word, delay):
    decoder = p300()
    assert spelt(remarked(word, lambda marker: shifted(marker, -delay)), decoder) == WORD
    assert decoder.status() == {"delay_ms": pytest.approx(1000 * delay, abs=15)}


def test_uneven_flashes_are_reported(word):
    decoder, chance = p300(), random.Random(0)
    spelt(remarked(word, lambda marker: shifted(marker, 0.017 * (chance.random() < 0.2))), decoder)
    assert "dropping frames" in decoder.status()["warning"]


def test_a_prior_settles_what_the_flashes_leave_open():
    means = np.zeros((2, 2 * SIDE - 1))
    means[:, SIDE - 1] = 2
    evidence = Evidence(means)
    for line in [0, 1, SIDE, SIDE + 1] * 6:
        evidence.add(line, np.full(len(DELAYS_S), 0.0 if line == 1 else 2.0))
    assert evidence.choice(0.7) is None
    evidence.expect([[1, 20], [1, 1]])
    assert evidence.choice(0.7).cell == (1, 2)


def test_fuzz_markers_never_crash_the_decoder():
    chance, quiet = random.Random(0), spelling([None], rounds=3)
    words = ["row", "column", "trial", "1", "7", "12", "99", "-1", "1e9", "12132211", "9" * 5000, "²", "\0"]
    texts = (" ".join(chance.choices(words, k=chance.randint(1, 3))) for _ in range(3000))
    markers = sorted((Marker(chance.uniform(-5, 12), text) for text in texts), key=lambda marker: marker.t)
    assert all(1 <= n <= SIDE for cell in spelt(replace(quiet, markers=tuple(markers))) for n in cell)


@pytest.mark.parametrize(
    "options",
    [
        {"band": (5, 30), "window": (0.25, 0.5), "baseline": True, "reference": "Fz", "scaling": "z-score"},
        {"reference": "average", "ica": True, "average": 2, "scaling": "min-max"},
        {"classifier": "svm", "balance": "under-sample"},
        {"classifier": "svm-ensemble", "balance": "smote-tomek"},
        {"classifier": "network", "balance": "smote-enn", "channels": ("Pz", "Cz", "Fz")},
    ],
    ids=lambda options: "-".join(map(str, options.values())),
)
def test_each_step_and_classifier_spells(options):
    model = trained("p300", [spelling(CELLS[:3], rounds=8)], **options)
    assert spelt(spelling([(2, 5)], rounds=14, seed=1), p300(model)) == [(2, 5)]


def test_resampling_never_sees_the_held_out_letter(monkeypatch):
    sizes, balanced = [], scoring._balanced
    monkeypatch.setattr(scoring, "_balanced", lambda *given: sizes.append(len(given[0])) or balanced(*given))
    trained("p300", [spelling([(3, 3)] * 3, rounds=3)], balance="under-sample")
    assert sizes == [sizes[-1] * 2 // 3] * 3 + [sizes[-1]]


def test_ica_removes_blinks_and_keeps_the_rest():
    chance = np.random.default_rng(0)
    brain = chance.normal(0, 5, (6000, 8))
    blinks = np.outer(100 * (np.arange(6000) % 300 < 10), [0, 0.2, 1, 0.5, 0.2, 0.2, 0, 0])
    blinks -= blinks.mean(axis=0)
    mixing = fit_cleaner((brain + blinks).reshape(100, 60, 8), ENOBIO, Options(ica=True)).mixing
    assert np.abs(blinks @ mixing).max() < 10
    assert np.corrcoef((brain @ mixing)[:, 7], brain[:, 7])[0, 1] > 0.95


def test_an_enobio_file_with_training_codes_trains_decodes_and_reports(bcid, tmp_path):
    copying, target = spelling(CELLS, step=0.128), None
    seconds = np.arange(int(copying.duration * 500)) / 500
    data = np.array([np.interp(seconds, np.arange(copying.samples) / 128, one) for one in copying.load().T]).T
    codes = np.zeros(len(data), int)
    for marker in copying.markers:
        if marker.text.startswith("trial"):
            target = [int(n) for n in marker.text.split()[1:]]
        elif index := number_of(marker):
            codes[round(marker.t * 500)] = (
                index * 10**6 + (target[0] + 10) * 10**4 + (target[1] + 16) * 100 + 11
            )
    lines = np.column_stack([1000 * data, codes, 1_700_000_000_000 + 2 * np.arange(len(data))])
    easy, model, report = tmp_path / "copy.easy", tmp_path / "me.bcid", tmp_path / "me.html"
    np.savetxt(easy, lines, "%d", "\t")
    result = json.loads(
        bcid("train", easy, "--paradigm", "p300", "-o", model, "--json", "--report", report).stdout
    )
    assert result["usable"]
    assert (result["scores"]["letters"], result["scores"]["hit"]) == (4, 1)
    assert report.read_text().count("<img") == 2
    letters = map(json.loads, bcid("decode", easy, "--model", model).stdout.splitlines())
    assert [(letter["row"], letter["column"]) for letter in letters] == CELLS


def test_a_person_with_no_response_is_not_usable_and_types_nothing():
    targets = iter(CELLS)
    idle = spelling([None] * 4, seed=5)
    told = remarked(
        idle, lambda m: replace(m, text="trial {} {}".format(*next(targets))) if m.text == "trial" else m
    )
    model = trained("p300", [told])
    assert not model.usable
    assert "look like the others" in model.verdict
    assert spelt(spelling([None] * 2, seed=6), p300(model)) == []


def test_channels_made_flat_by_the_reference_do_no_harm():
    copying = spelling(CELLS)
    data = copying.load()
    data[:, 0] = data[:, 1]
    assert trained(
        "p300", [Recording.from_array("bridged", copying.info, data, copying.markers)], reference="P3"
    ).usable


@pytest.mark.parametrize(
    ("cells", "options", "words"),
    [
        ([None, None], {}, "copied letters"),
        (CELLS[:2], {"average": 5}, "at least 5 rounds"),
        (CELLS[:2], {"reference": "T7"}, "lacks the channel T7"),
        (CELLS[:2], {"ica": True, "channels": ("Pz", "Oz")}, "frontal channel"),
        (CELLS[:2], {"balance": "smote-enn"}, "too few flashes"),
    ],
)
def test_what_cannot_be_trained_is_refused_in_plain_words(cells, options, words):
    with pytest.raises(InputError, match=words):
        trained("p300", [spelling(cells, rounds=2)], **options)


@pytest.mark.parametrize("table", [{"band": (30, 5)}, {"band": (1, 60)}, {"window": (0.5, 2)}])
def test_senseless_ranges_are_refused(table):
    with pytest.raises(InputError, match="must lie within"):
        parse(Options, table)


def test_a_damaged_model_is_refused_before_the_first_flash(word):
    model = speller_model()
    with pytest.raises(InputError, match="damaged"):
        spelt(word, p300(replace(model, arrays={**model.arrays, "mixing": np.eye(3)})))


def test_the_first_model_format_still_spells(word):
    assert spelt(word, open_decoder(Path(__file__).parents[1] / "samples" / "p300-1.bcid")) == WORD


def test_a_real_person_is_spelt_though_the_delay_has_changed(recordings):
    first, second = (open_recording(recordings / "p300" / f"gtec-4-run{n}.bdf") for n in (1, 2))
    wanted = [interpret(marker).target for marker in second.markers if marker.text.startswith("trial")]
    assert spelt(remarked(second, lambda m: shifted(m, -0.06)), p300(trained("p300", [first]))) == wanted
