"""The model file: a zip of `model.json` and plain `.npy` arrays. Nothing in it is code."""

import io
import json
import math
import zipfile
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bcid.dsp.channels import pick
from bcid.errors import InputError
from bcid.events import Json, StreamInfo
from bcid.files import replacing

FORMAT_VERSION = 1
MAX_BYTES = 128 * 2**20
RATE_TOLERANCE = 0.01  # a rate measured from timestamps is never quite the nominal one


@dataclass(frozen=True, slots=True, eq=False)
class Model:
    paradigm: str  # the name of the decoder that runs it
    channels: tuple[str, ...]
    rate: float
    usable: bool
    verdict: str  # in plain words, with what to try when it is not usable
    settings: Json = field(default_factory=dict)
    scores: Json = field(default_factory=dict)  # measured on data that it did not train on
    arrays: Mapping[str, NDArray[Any]] = field(default_factory=dict)

    def find_channels(self, info: StreamInfo) -> list[int]:
        """Where this model's channels are in a stream; refuses a stream that it cannot decode."""
        places = pick(self.channels, info.channels)
        if abs(info.rate / self.rate - 1) > RATE_TOLERANCE:
            raise InputError(
                f"The model was trained at {self.rate:g} Hz and the signal runs at {info.rate:g} Hz. "
                "Train on recordings at this rate, or set the headset to the model's."
            )
        return places

    def save(self, path: Path) -> None:
        names = ("paradigm", "channels", "rate", "usable", "verdict", "settings", "scores")
        header = {"format": FORMAT_VERSION, **{name: getattr(self, name) for name in names}}
        with replacing(path) as file, zipfile.ZipFile(file, "w") as archive:
            archive.writestr(zipfile.ZipInfo("model.json"), json.dumps(header, indent=1, allow_nan=False))
            for name, array in self.arrays.items():
                content = io.BytesIO()
                np.save(content, np.asarray(array, order="C"), allow_pickle=False)
                archive.writestr(zipfile.ZipInfo(f"{name}.npy"), content.getvalue(), zipfile.ZIP_DEFLATED)


def load_model(path: Path) -> Model:
    if not path.is_file():
        raise InputError(f"There is no model at {path}. Make one with `bcid calibrate` or `bcid train`.")
    try:
        with zipfile.ZipFile(path) as archive:
            return _read(archive, path)
    except InputError:
        raise
    except PermissionError as error:
        raise InputError(f"Cannot read {path}: permission denied. Give the file to this user.") from error
    except Exception as error:  # zipfile, zlib, json and numpy each have many ways to say "damaged"
        raise InputError(
            f"{path} is not a bcid model, or it is damaged. Make one with `bcid calibrate` or `bcid train`."
        ) from error


def _read(archive: zipfile.ZipFile, path: Path) -> Model:
    if sum(entry.file_size for entry in archive.infolist()) > MAX_BYTES:
        raise InputError(f"{path} holds more than the {MAX_BYTES >> 20} MiB that a model may. Train it anew.")
    header = json.loads(archive.read("model.json"))
    if (version := header.pop("format")) > FORMAT_VERSION:
        raise InputError(f"{path} has model format {version}, which is newer than this bcid. Upgrade bcid.")
    kinds = {"paradigm": str, "channels": list, "usable": bool, "settings": dict, "scores": dict}
    if not all(isinstance(header[key], kind) for key, kind in kinds.items()) or not header["rate"] > 0:
        raise ValueError("bad header")
    names = [name for name in archive.namelist() if name.endswith(".npy")]
    arrays = {name.removesuffix(".npy"): _read_array(archive.read(name)) for name in names}
    return Model(**{**header, "channels": tuple(map(str, header["channels"]))}, arrays=arrays)


def _read_array(content: bytes) -> NDArray[Any]:
    """Unlike `numpy.load`, this allocates nothing on the word of a header."""
    stream = io.BytesIO(content)
    np.lib.format.read_magic(stream)
    shape, fortran_order, dtype = np.lib.format.read_array_header_1_0(stream)
    if fortran_order or dtype.kind not in "biuf":
        raise ValueError("not a plain array")
    array = np.frombuffer(content, dtype, math.prod(shape), stream.tell()).reshape(shape).copy()
    if np.isnan(array).any():
        raise ValueError("not a number")
    return array
