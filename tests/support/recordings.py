"""Small recordings for tests of the readers and writers."""

import numpy as np

from bcid.blocks import cut_blocks
from bcid.events import Chunk, Decision, Gesture, Marker, Reading, StreamInfo


def noise(samples, channels=3, scale=30.0, seed=0):
    return np.random.default_rng(seed).normal(0, scale, (samples, channels)).round(3)


def saved(path, rows, delimiter=","):
    """A text file of `rows`, each a line or a list of cells."""
    lines = (row if isinstance(row, str) else delimiter.join(map(str, row)) for row in rows)
    path.write_text("".join(f"{line}\n" for line in lines), encoding="utf-8")
    return path


def gaps_of(recording):
    """Seconds lost, by the number of the sample that follows."""
    gaps, samples = {}, 0
    for chunk in recording.read():
        gaps |= {samples: chunk.gap} if chunk.gap else {}
        samples += len(chunk.data)
    return gaps


def marks(recording):
    return [(round(marker.t, 3), marker.text, round(marker.duration, 3)) for marker in recording.markers]


def eventful():
    """A stream and its chunks, with some of everything that a chunk can hold."""
    info = StreamInfo(("C3", "C4"), 128.0, (-500.0, 500.0), frozenset({"eeg", "gyro", "decision"}))
    data = np.arange(768).reshape(384, 2) / 7
    gyro = np.arange(1152).reshape(384, 3) / 3
    gyro[200:210] = np.nan
    told = (Reading(0.0, "battery", 80.0), Decision(0.2, "left"), Gesture(0.3, "double_blink", 0.1))
    return info, [
        Chunk(data[:100], events=(Marker(0.25, "left", 1.5),)),
        Chunk(data[100:101], gyro=gyro[100:101], contact=np.array([1.0, np.nan]), events=told),
        Chunk(data[101:256], gyro=gyro[101:256], events=(Marker(1.0, "=Füße <&>"),)),
        Chunk(data[256:300], 0.75, gyro[256:300], np.array([0.25, 1.0]), late=True),
        Chunk(data[300:], gyro=gyro[300:]),
    ]


def as_decoders_see(info, chunks):
    def plain(values):
        return None if values is None else values.tobytes()

    return [
        (block.t, block.gap, block.events, plain(block.data), plain(block.gyro), plain(block.contact))
        for block in cut_blocks(info, chunks, 8)
    ]


def competition_iv(path, compressed=False):
    from scipy.io import savemat

    names = {"clab": ["C3", "Cz", "CFC4"], "classes": ["left", "foot"]}
    content = {
        "cnt": (noise(1000).round(1) * 10).round().astype(np.int16),
        "mrk": {"pos": [101.0, 601.0], "y": [-1.0, 1.0]},
        "nfo": {"fs": 100.0, **{key: np.array(texts, object) for key, texts in names.items()}},
    }
    savemat(path, content, do_compression=compressed)
    return path


def thinkgear_capture(path):
    """An attention of 50, then 600 raw counts that rise from 0."""
    payloads = [bytes([4, 50]), *(bytes([0x80, 2, *divmod(n, 256)]) for n in range(600))]
    path.write_bytes(b"".join(bytes([0xAA, 0xAA, len(p), *p, ~sum(p) & 0xFF]) for p in payloads))
    return path
