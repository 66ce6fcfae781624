"""Tells EEG from everything else that exporters put beside it, by name and unit."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from bcid.dsp.channels import canonical
from bcid.errors import InputError
from bcid.events import Array, Chunk, Marker, StreamInfo

_MAX_VALUE = 1e30  # a value past this is damage, and reads as NaN

_SITE = r"([AFCTPOIN]{1,3}|M)(\d{1,2}H?|Z)"
_ELECTRODE = re.compile(rf"{_SITE}( ?- ?{_SITE})?", re.IGNORECASE)
_NUMBERED = re.compile(
    r"(eeg|exg|ch|chan|channel|electrode|[a-h])?( channel)?[ _.-]*\d+|eeg.*", re.IGNORECASE
)
_NOT_EEG = re.compile(
    r"count|interpol|gyr|acc(el|[xyz\d]?\b)|\bmag|quat|\bq[0-3]\b|batt|quality|contact|imped"
    r"|\b(raw)?[ce]q\b|\bhsi"
    r"|mark|trig|status|\bsti|event|annot|label|class|target|sync|time|date|clock|index|sample|packet|package"
    r"|\b(seq|sequence|id|idx|n|no|num|nr|row|epoch|trial|run|session|subject|frame|unnamed|valid\w*)\b"
    r"|\b(aux|other|analog|digital|mot|pow|pm|mc|fe|cms|drl|gsr|erg|ppg|hr|optics?|temp\w*|resp\w*)\d*\b"
    r"|eog|ecg|ekg|emg|\bexg\d|not used|head ?band|elements|pleth|spo2|pulse|heart|photic"
    r"|rssi|signal (level|str)"
    r"|delta|theta|alpha|beta|gamma|attention|meditation|mellow|concentration|blink|poor"
)
_TRIGGER = re.compile(
    r"status|stim\w*|sti ?\d+|trig(ger)?s?\d*( \w+)?|markers?( ?\d+| channel)?|marker ?hardware"
    r"|events?( (id|code))?|annotations?|elements"
)
_MICROVOLTS = {
    "uv": 1.0, "microvolt": 1.0, "nv": 1e-3, "nanovolt": 1e-3,
    "mv": 1e3, "millivolt": 1e3, "v": 1e6, "volt": 1e6,
}  # fmt: skip
_NO_UNIT = {"", "?", "-", "na", "n/a", "none", "unknown", "au", "a.u.", "count", "raw", "emotiv"}
_UNIT_IN_NAME = re.compile(r"(.+?)(?: *[(\[](.*)[)\]]|[ _]([uµμmn]V))", re.IGNORECASE)

# Contact from 0 to 1, at each grade that the headset reports.
_EMOTIV_GRADES = ((0.0, 4.0), (0.0, 1.0))
_MUSE_GRADES = ((1.0, 2.0, 4.0), (1.0, 0.5, 0.0))


def words(name: str) -> str:
    """`EEG.Marker_Hardware` is `marker hardware`."""
    return " ".join(re.sub(r"[\W_]", " ", name.lower()).split()).removeprefix("eeg ")


def split_unit(name: str) -> tuple[str, str]:
    """`C3 (mV)` is `C3` and `mV`."""
    found = _UNIT_IN_NAME.fullmatch(name) if len(name) < 100 else None
    return (found[1], found[2] or found[3] or "") if found else (name, "")


def microvolts(unit: str) -> float | None:
    """How many µV one unit is; None if it is no voltage. A missing unit is taken for µV."""
    plain = re.sub(r"^[^\x00-\x7f]+", "u", unit.strip()).lower().removesuffix("s")  # µ, in any encoding
    return 1.0 if plain in _NO_UNIT else _MICROVOLTS.get(plain)


def _shown(name: str) -> str:
    bare = re.sub(r"^(EEG|RAW)[ ._:-]+(?=[A-Z])", "", name.strip(" ."), flags=re.IGNORECASE)
    return bare if is_electrode(bare) else name.strip(" .")


def is_electrode(name: str) -> bool:
    return bool(_ELECTRODE.fullmatch(canonical(name)))


def possible_eeg(names: Sequence[str], units: Sequence[str]) -> list[int]:
    return [
        n
        for n, (name, unit) in enumerate(zip(names, units, strict=True))
        if name and microvolts(unit) and not _NOT_EEG.search(words(name))
    ]


def find_eeg(names: Sequence[str], units: Sequence[str]) -> list[int]:
    """Where some columns are named as channels are, one with an unknown name is not EEG."""
    possible = possible_eeg(names, units)
    return [
        n for n in possible if is_electrode(_shown(names[n])) or _NUMBERED.fullmatch(names[n])
    ] or possible


def find_triggers(names: Sequence[str]) -> list[int]:
    """The columns in which anything but 0 is a marker."""
    return [n for n, name in enumerate(names) if _TRIGGER.fullmatch(words(name))]


@dataclass(frozen=True, slots=True)
class Layout:
    """Which columns of a table hold what."""

    channels: tuple[str, ...]
    eeg: list[int]
    scale: Array  # to µV
    gyro: list[int]  # x, y and z in degrees a second, or none
    contact: list[int]  # one for each channel, or none
    grades: tuple[Sequence[float], Sequence[float]]
    warnings: tuple[str, ...]

    @classmethod
    def of(
        cls,
        names: Sequence[str],
        units: Sequence[str],
        eeg: list[int] | None = None,
        cure: str = "Export the raw signal.",
    ) -> "Layout":
        found = find_eeg(names, units)
        eeg = found if eeg is None else eeg
        if not eeg:
            raise InputError(
                f"It holds no raw EEG, only {', '.join(filter(None, names)) or 'unnamed columns':.200}. "
                f"{cure}"
            )
        channels = tuple(_shown(names[n]) for n in eeg)
        place = {words(name): n for n, name in enumerate(names)}

        def all_of(wanted: Sequence[str]) -> list[int]:
            return [place[name] for name in wanted] if all(name in place for name in wanted) else []

        emotiv, muse = (all_of([words(f"{kind} {name}") for name in channels]) for kind in ("cq", "hsi"))
        scale = np.array([microvolts(units[n]) or 1.0 for n in eeg])
        gyro = all_of(["gyro x", "gyro y", "gyro z"])
        unknown = ", ".join(names[n] for n in possible_eeg(names, units) if n not in {*found, *eeg})
        warnings = (f"Left out, for not being named as electrodes are: {unknown:.200}.",) if unknown else ()
        grades = _EMOTIV_GRADES if emotiv else _MUSE_GRADES
        return cls(channels, eeg, scale, gyro, emotiv or muse, grades, warnings)

    def info(self, rate: float, rails: tuple[float, float] | None = None) -> StreamInfo:
        return StreamInfo(self.channels, rate, rails, frozenset({"eeg", "gyro"} if self.gyro else {"eeg"}))

    @property
    def used(self) -> list[int]:
        return self.eeg + self.gyro + self.contact

    def chunks(self, table: Array, gaps: Array, gain: float = 1.0) -> Iterator[Chunk]:
        """`table` is (samples, the `used` columns); `gaps` is the seconds lost before each sample."""
        table = np.where(abs(table) < _MAX_VALUE, table, np.nan)
        data, gyro, grades = np.split(table, [len(self.eeg), len(self.eeg) + len(self.gyro)], axis=1)
        data = data * (self.scale * gain)
        contact = np.interp(grades, *self.grades)
        changes = np.diff(np.nan_to_num(contact, nan=-1.0), axis=0).any(axis=1)
        starts = np.flatnonzero(changes | (gaps[1:] > 0)) + 1
        for start, stop in pairwise([0, *starts, len(table)] if len(table) else []):
            yield Chunk(
                data[start:stop],
                float(gaps[start]),
                gyro[start:stop] if self.gyro else None,
                contact[start] if self.contact else None,
            )


class TriggerLine:
    """Makes a marker each time a numeric column turns to something other than 0."""

    def __init__(self, rate: float) -> None:
        self._rate = rate
        self._samples = 0
        self._last = 0.0

    def push(self, values: Array) -> list[Marker]:
        line = np.concatenate([[self._last], np.nan_to_num(values)])
        onsets = np.flatnonzero((line[1:] != line[:-1]) & (line[1:] != 0))
        markers = [Marker(float(self._samples + n) / self._rate, f"{line[n + 1]:.10g}") for n in onsets]
        self._samples += len(values)
        self._last = line[-1]
        return markers
