"""The `.mat` files of BCI Competition III, set V, and IV, set 1."""

from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from bcid.errors import InputError
from bcid.events import Array, Chunk, Marker
from bcid.recordings import matlab
from bcid.recordings.columns import Layout, possible_eeg
from bcid.recordings.limits import MAX_COLUMNS, check_markers
from bcid.recordings.recording import Recording
from bcid.text import open_binary

_III_CHANNELS = (
    "Fp1 AF3 F7 F3 FC1 FC5 T7 C3 CP1 CP5 P7 P3 Pz PO3 O1 Oz "
    "O2 PO4 P4 P8 CP6 CP2 C4 T8 FC6 FC2 F4 F8 AF4 Fp2 Fz Cz"
)
_III_CLASSES = {2: "left", 3: "right", 7: "words"}
_III_RATE, _III_FEATURES = 512.0, 96
_IV_GAIN, _IV_CUE_S = 0.1, 4.0
_BATCH_SAMPLES = 4096


def _field(structure: Any, name: str) -> Any:
    return structure.get(name) if isinstance(structure, dict) else None


def _numbers(value: Any) -> Array:
    with np.errstate(invalid="ignore"):
        return value.astype(np.float64).ravel() if isinstance(value, np.ndarray) else np.zeros(0)


def _texts(value: Any) -> list[str]:
    if isinstance(value, list):
        return [text for inner in value for text in _texts(inner)]
    return [value] if isinstance(value, str) else []


def _labelled_samples(labels: Array, rate: float) -> list[Marker]:
    edges = [0, *(np.flatnonzero(labels[1:] != labels[:-1]) + 1).tolist(), len(labels)]
    check_markers(edges)
    return [
        Marker(start / rate, _III_CLASSES.get(labels[start], f"{labels[start]:g}"), (stop - start) / rate)
        for start, stop in pairwise(edges)
        if stop > start and np.isfinite(labels[start])
    ]


def _cues(found: dict[str, Any], rate: float) -> list[Marker]:
    positions, codes = (_numbers(_field(found.get("mrk"), name)) for name in ("pos", "y"))
    check_markers(positions)
    classes = dict(zip((-1.0, 1.0), _texts(_field(found.get("nfo"), "classes")), strict=False))
    markers = []
    for position, code in zip(positions.tolist(), codes.tolist(), strict=False):
        if 1 <= position < 2**40 and np.isfinite(code):
            t = (position - 1) / rate
            markers.append(Marker(t, classes.get(code, f"{code:g}"), _IV_CUE_S))
    return markers


def read(path: Path, size: int, rate: float | None) -> Recording:
    if size > matlab.MAX_BYTES:
        raise InputError(matlab.TOO_LARGE)
    with open_binary(path) as file:
        data = file.read()
    if data.startswith(b"MATLAB 7.3"):
        raise InputError("It is in MATLAB's 7.3 format. Save it again with -v7.")
    found = matlab.variables(data)
    fourth = "cnt" in found
    signal = found.get("cnt" if fourth else "X")
    if not isinstance(signal, np.ndarray) or signal.ndim != 2 or signal.shape[1] > MAX_COLUMNS:
        raise InputError("It has no table `cnt` or `X` of samples by channels. Export the EEG as EDF or CSV.")
    count = signal.shape[1]
    if not fourth and count == _III_FEATURES:
        raise InputError("It holds no raw EEG, only spectra. Use the files with `raw` in their names.")
    known = (_texts(_field(found.get("nfo"), "clab")), _III_CHANNELS.split())
    names = next((names for names in known if len(names) == count), [f"Ch{n + 1}" for n in range(count)])
    layout = Layout.of(names, [""] * count, possible_eeg(names, [""] * count))
    rates = [*_numbers(_field(found.get("nfo"), "fs"))[:1].tolist(), rate, None if fourth else _III_RATE]
    if not (rate := next(filter(None, rates), None)):
        raise InputError("It has no `nfo.fs` to give the sampling rate. Give that with --rate.")
    info = layout.info(rate)
    markers = _cues(found, rate) if fourth else _labelled_samples(_numbers(found.get("Y")), rate)

    def chunks() -> Iterator[Chunk]:
        for start in range(0, len(signal), _BATCH_SAMPLES):
            table = _numbers(signal[start : start + _BATCH_SAMPLES, layout.used]).reshape(
                -1, len(layout.used)
            )
            yield from layout.chunks(table, np.zeros(len(table)), _IV_GAIN if fourth else 1.0)

    return Recording(path.name, info, len(signal), tuple(markers), chunks, layout.warnings)
