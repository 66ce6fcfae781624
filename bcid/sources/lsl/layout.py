"""Which stream is meant, and which of its channels are EEG, in what unit."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Any, Self

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field

from bcid.dsp.channels import canonical, pick
from bcid.errors import DeviceError, InputError
from bcid.events import Array, StreamInfo
from bcid.recordings.columns import Layout, microvolts
from bcid.settings import Settings

_POWERS_OF_TEN = {"0": "V", "-3": "mV", "-6": "uV", "-9": "nV"}  # as MNE-LSL writes units


def _voltage(unit: str) -> str:
    if not microvolts(unit):
        raise ValueError('choose from "V", "mV", "uV" and "nV".')
    return unit


class LslSettings(Settings):
    name: str | None = Field(None, description="The stream's name")
    type: str | None = Field(None, description='The stream\'s type; "EEG" if nothing else picks one')
    source_id: str | None = Field(None, description="Tells apart two streams of one name")
    channels: tuple[str, ...] = Field((), description="The channels to use, or names for all of them")
    unit: Annotated[str, AfterValidator(_voltage)] | None = Field(None, description="Overrides the stream's")
    markers: Annotated[
        tuple[str, ...], BeforeValidator(lambda names: [names] if isinstance(names, str) else names)
    ] = Field((), max_length=8, description="The names of marker streams")

    @property
    def criteria(self) -> dict[str, str]:
        given = {"name": self.name, "type": self.type, "source_id": self.source_id}
        return {key: value for key, value in given.items() if value} or {"type": "EEG"}


def describe(stream: Any) -> str:
    return (
        f"'{stream.name()}' (type {stream.type()}, source_id '{stream.source_id()}', on {stream.hostname()})"
    )


def choose(streams: Sequence[Any], criteria: dict[str, str]) -> Any:
    """The one stream that fits. Guessing between two could hand the chair to someone else's head."""
    fitting = [
        stream
        for stream in streams
        if all(getattr(stream, key)().casefold() == value.casefold() for key, value in criteria.items())
    ]
    wanted = " and ".join(f"{key} '{value}'" for key, value in criteria.items())
    if len(fitting) > 1:
        listed = "; ".join(sorted(map(describe, fitting)))
        raise DeviceError(f"{len(fitting)} LSL streams have {wanted}: {listed}. Set `name` or `source_id`.")
    if not fitting:
        others = f" There is only {'; '.join(sorted(map(describe, streams))):.400}." if streams else ""
        raise DeviceError(f"Waiting for an LSL stream with {wanted}. Start its sender.{others}")
    return fitting[0]


@dataclass(frozen=True, slots=True, eq=False)
class Montage:
    info: StreamInfo
    columns: list[int]
    scale: Array  # to µV

    @classmethod
    def of(cls, stream: Any, settings: LslSettings) -> Self:
        """`stream` is the full description, as an inlet gives it."""
        labels, units, types = (_column(stream, key) for key in ("label", "unit", "type"))
        units = [settings.unit or _POWERS_OF_TEN.get(unit, unit) for unit in units]
        labels = [label or f"Ch{n}" for n, label in enumerate(labels, start=1)]
        try:
            columns = None
            if _renames(settings.channels, labels):
                labels, columns = list(settings.channels), list(range(len(labels)))
            elif settings.channels:
                columns = pick(settings.channels, labels)
            elif "eeg" in (kinds := [kind.lower() for kind in types]):
                labels = [
                    name if kind in ("eeg", "") else "" for name, kind in zip(labels, kinds, strict=True)
                ]
            layout = Layout.of(labels, units, columns)
            info = StreamInfo(layout.channels, stream.nominal_srate())
        except InputError as error:
            raise DeviceError(
                f"The LSL stream '{stream.name()}' cannot be used. {error} See `channels` and `unit`."
            ) from error
        return cls(info, layout.eeg, layout.scale)

    def eeg(self, samples: Array) -> Array:
        with np.errstate(all="ignore"):
            return samples[:, self.columns] * self.scale


def _renames(names: Sequence[str], labels: Sequence[str]) -> bool:
    """A name for every channel, and none of them the stream's own."""
    return len(names) == len(labels) and not set(map(canonical, names)) & set(map(canonical, labels))


def _column(stream: Any, key: str) -> list[str]:
    """One field of each channel's description; empty where the sender gave none."""
    values, channel = [], stream.desc().child("channels").child("channel")
    for _ in range(stream.channel_count()):
        values.append(channel.child_value(key).strip())
        channel = channel.next_sibling("channel")
    return values
