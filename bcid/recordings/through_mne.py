"""Any other format, read by MNE from the `research` extra."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from bcid.errors import InputError, import_extra
from bcid.events import Chunk, Marker, StreamInfo
from bcid.recordings.recording import Recording

_BATCH_SAMPLES = 8192


@contextmanager
def _plainly() -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except Exception as error:  # each of MNE's readers fails in ways of its own
        reason = str(error).partition("\n")[0] or type(error).__name__
        raise InputError(f"MNE cannot read it: {reason:.200}. Export it as EDF.") from error


def read(path: Path) -> Recording:
    mne = import_extra("mne", "research")
    with _plainly():
        raw = mne.io.read_raw(path, verbose="critical")
        picks = mne.pick_types(raw.info, eeg=True, exclude=())
        rate, notes = float(raw.info["sfreq"]), raw.annotations
        markers = [
            Marker(float(onset - raw.first_time), str(text), float(duration))
            for onset, text, duration in zip(notes.onset, notes.description, notes.duration, strict=True)
        ]
        if "stim" in raw:
            triggers = mne.find_events(raw, shortest_event=1, initial_event=True, verbose="critical")
            markers += [
                Marker(float(sample - raw.first_samp) / rate, str(code)) for sample, _, code in triggers
            ]
    if not len(picks):
        raise InputError("It holds no EEG channels. Give a recording of EEG.")

    def chunks() -> Iterator[Chunk]:
        for start in range(0, raw.n_times, _BATCH_SAMPLES):
            with _plainly():
                volts = raw.get_data(
                    picks, start, min(start + _BATCH_SAMPLES, raw.n_times), verbose="critical"
                )
            yield Chunk(volts.T * 1e6)

    info = StreamInfo(tuple(raw.ch_names[n] for n in picks), rate)
    return Recording(path.name, info, int(raw.n_times), tuple(markers), chunks)
