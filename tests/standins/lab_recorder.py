"""XDF as LabRecorder writes it."""

import struct

import numpy as np

from bcid.recordings import xdf_format as xdf
from bcid.recordings.xdf_format import Tag


def stream_header(number, kind, rate, form, labels=("",), unit=""):
    channels = "".join(f"<channel><label>{label}</label><unit>{unit}</unit></channel>" for label in labels)
    xml = (
        f"<info><name>{kind}</name><type>{kind}</type><channel_count>{len(labels)}</channel_count>"
        f"<nominal_srate>{rate}</nominal_srate><channel_format>{form}</channel_format>"
        f"<desc><channels>{channels}</channels></desc></info>"
    )
    return xdf.pack(Tag.STREAM_HEADER, xml.encode(), number)


def lab_recorder_file(path):
    """Two 10 s runs, 5 s apart. The amplifier's clock restarts between them; the markers have their own."""
    labels = ("Counter", "C3", "C4", "Trig1")
    parts = [xdf.MAGIC, xdf.pack(Tag.FILE_HEADER, b"<info><version>1.0</version></info>")]
    parts += [
        stream_header(7, "EEG", 100, "float32", labels, "millivolts"),
        stream_header(9, "Markers", 0, "string"),
    ]
    parts.append(stream_header(3, "Accelerometer", 50, "double64", ("X", "Y", "Z")))
    jitter = np.random.default_rng(0).uniform(-0.02, 0.02, 2000)
    for second in range(20):
        now, offset = (second, -5000.0) if second < 10 else (second + 5, 12.0)
        samples = b"".join(
            struct.pack("<Bd4f", 8, now - offset + n / 100 + jitter[k], k, k / 1000, 1, 4 * (k == 300))
            for n, k in enumerate(range(100 * second, 100 * second + 100))
        )
        parts.append(xdf.pack(Tag.CLOCK_OFFSET, struct.pack("<dd", now - offset, offset), 7))
        parts.append(xdf.pack(Tag.CLOCK_OFFSET, struct.pack("<dd", now + 70, -70), 9))
        parts.append(xdf.pack(Tag.SAMPLES, bytes([1, 100]) + samples, 7))
    path.write_bytes(b"".join([*parts, xdf.pack_texts(9, [(72.5, "left"), (87.25, "right")])]))
    return path
