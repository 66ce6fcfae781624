import contextlib
import io
import json
import resource
import zipfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bcid.decoders.loading import open_decoder
from bcid.decoders.model import MAX_BYTES, load_model
from bcid.errors import InputError

SAMPLES = Path(__file__).parents[1] / "samples"
SAMPLE = SAMPLES / "mental-1.bcid"


def altered(path, header=(), **members):
    with zipfile.ZipFile(SAMPLE) as sample, zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as copy:
        contents = {name: sample.read(name) for name in sample.namelist()}
        contents["model.json"] = json.dumps(json.loads(contents["model.json"]) | dict(header))
        for name, content in (contents | {f"{name}.npy": data for name, data in members.items()}).items():
            copy.writestr(name, content)
    return path


def test_saving_what_was_loaded_gives_the_same_model(tmp_path):
    (model := load_model(SAMPLE)).save(tmp_path / "copy")
    copy = load_model(tmp_path / "copy")
    assert (copy.channels, copy.settings, copy.scores) == (model.channels, model.settings, model.scores)
    np.testing.assert_equal(dict(copy.arrays), dict(model.arrays))


def test_a_newer_format_asks_for_an_upgrade(tmp_path):
    with pytest.raises(InputError, match="Upgrade bcid"):
        load_model(altered(tmp_path / "model", {"format": 2}))


def test_a_pickled_array_is_refused(tmp_path):
    np.save(pickled := io.BytesIO(), np.array([print], dtype=object), allow_pickle=True)
    with pytest.raises(InputError, match="damaged"):
        load_model(altered(tmp_path / "model", extra=pickled.getvalue()))


def test_one_that_unpacks_past_the_limit_is_refused(tmp_path):
    with pytest.raises(InputError, match="128 MiB"):
        load_model(altered(tmp_path / "model", extra=bytes(MAX_BYTES)))


def enormous_model(path):
    header = {"descr": "<f8", "fortran_order": False, "shape": (2**20, 2**20)}
    np.lib.format.write_array_header_1_0(array := io.BytesIO(), header)
    return ["decode", SAMPLES / "recording-1.xdf", "--model", altered(path, extra=array.getvalue())]


def enormous_xdf(path):
    path.write_bytes(b"XDF:\x08" + (2**40).to_bytes(8, "little") + b"\x01\x00<info/>")
    return ["inspect", path]


def enormous_edf(path):
    fields = {"0": 168, "01.01.26": 8, "00.00.00": 8, "512": 52, "99999999": 8, "9999": 8, "1": 4, "C3": 96}
    signal = {"uV": 8, "-100": 8, "100": 8, "-32768": 8, "32767": 88, "99999999": 40}
    header = "".join(text.ljust(width) for part in (fields, signal) for text, width in part.items())
    path.write_bytes(header.encode() + bytes(64))
    return ["inspect", path]


@pytest.mark.parametrize("make", [enormous_model, enormous_xdf, enormous_edf])
def test_a_header_that_claims_an_enormous_size_is_refused_under_a_cap_on_memory(bcid, tmp_path, make):
    def cap():
        resource.setrlimit(resource.RLIMIT_AS, (2**29, 2**29))

    refusal = bcid(*make(tmp_path / "big"), code=2, preexec_fn=cap).stderr
    assert "big" in refusal


@given(st.lists(st.tuples(st.floats(0, 1, exclude_max=True), st.integers(0, 255)), max_size=4), st.booleans())
def test_fuzz_damaged_bytes_are_refused_or_change_no_array(tmp_path, damage, cut):
    content = bytearray(SAMPLE.read_bytes())
    for place, value in damage:
        content[int(place * len(content))] = value
    (path := tmp_path / "model").write_bytes(content[: len(content) // 2] if cut else content)
    original = load_model(SAMPLE).arrays
    with contextlib.suppress(InputError):
        for name, array in open_decoder(path).model.arrays.items():
            np.testing.assert_equal(array, original[name])
