"""What each program's text export leaves unsaid: its column names, units and rate."""

import itertools
import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np

from bcid.errors import InputError
from bcid.events import Array
from bcid.recordings.columns import is_electrode, microvolts, split_unit, words
from bcid.recordings.delimited import Table, time_of_day
from bcid.recordings.timeline import measure
from bcid.text import read_text
from bcid.wire import cortex, muse, thinkgear
from bcid.wire.extras import GYRO_LASTS_S

_OPENBCI_CHANNELS = (4, 8, 16)
_BRAINFLOW_BOARDS = {15: (4, 200.0), 24: (8, 250.0), 32: (16, 125.0)}  # by columns: channels, rate
_ENOBIO_CHANNELS = (8, 20, 32)
_MUSE_SITES = {"tp9", "af7", "af8", "tp10"}


@dataclass(frozen=True, slots=True)
class EmotivMotion:
    """A gyro's counts or an orientation, in some rows only, for it is slower than the EEG."""

    columns: Mapping[str, int]  # by Cortex's names
    rate: float
    bits: int

    def converter(self, eeg_rate: float) -> Callable[[Array], Array]:
        """Takes those columns batch after batch, and gives (rows, 3) in degrees a second."""
        gyro, samples = cortex.Gyro(self.rate, self.bits), itertools.count()
        held, held_at = np.full(3, np.nan), 0.0

        def convert(table: Array) -> Array:
            nonlocal held, held_at
            turning = np.full((len(table), 3), np.nan)
            for n, row in enumerate(table.tolist()):
                t = next(samples) / eeg_rate
                if all(abs(value) < 1e6 for value in row):
                    rates = gyro.rates(dict(zip(self.columns, row, strict=True)), t)
                    held, held_at = (rates[0], t) if len(rates) else (held, held_at)
                if t - held_at <= GYRO_LASTS_S:
                    turning[n] = held
            return turning

        return convert


@dataclass(frozen=True, slots=True)
class Export:
    names: list[str]  # one for each column; a unit may follow in brackets
    rate: float | None = None  # as the file states it
    likely_rates: tuple[float, ...] = ()  # of this headset, the commonest first
    gain: float = 1.0  # µV for one unit of a column that names none
    rails: tuple[float, float] | None = None
    motion: EmotivMotion | None = None
    counter: int | None = None  # the column that shows lost samples
    marker_names: Mapping[str, str] = field(default_factory=dict)
    cure: str = "Export the raw signal, with a row for each sample."
    warnings: tuple[str, ...] = ()


def _stated(text: str, key: str) -> float | None:
    """The number after `key:` or `key =`."""
    found = re.search(rf"\b(?:{key}) *[:=\n]\s*(?:eeg_)?(\d{{1,9}}(?:[.,]\d+)?)", text, re.IGNORECASE)
    return float(found[1].replace(",", ".")) if found else None


def _column(table: Table, n: int) -> Array:
    """The first values of a column; none if it holds text."""
    try:
        values = np.array(table.numbers(table.cells(n)[:-1] or table.cells(n)))
    except ValueError:
        return np.zeros(0)
    return values[abs(values) < 1e30]


def _is_whole(values: Array) -> bool:
    return len(values) > 0 and bool((values == values.round()).all())


def _counts(values: Array) -> bool:
    steps = np.diff(values)
    return len(steps) > 8 and _is_whole(values) and max(np.mean(steps == 1), np.mean(steps == 2)) > 0.9


def _is_time(table: Table, n: int) -> bool:
    if not len(values := _column(table, n)):
        return any(time_of_day(cell) >= 0 for cell in table.cells(n))
    steps = np.diff(values)
    return bool(values.min() > 9e8 or (len(steps) > 8 and 0 < steps.max() <= 2.01 * steps.min()))


def _numbered(count: int) -> list[str]:
    return [f"Ch{n + 1}" for n in range(count)]


def _emotiv(table: Table) -> Export | None:
    labels = re.search(r"\blabels *:(.*)", table.preamble, re.IGNORECASE)
    rate = _stated(table.preamble, "sampling|sampling rate")
    if not labels and not (rate and "counter" in map(words, table.header)):
        return None
    names, motion = labels[1].split() if labels else list(table.header), None
    place = {words(name).removeprefix("mot ").replace(" ", "").upper(): n for n, name in enumerate(names)}
    for axes in (("GYROX", "GYROY", "GYROZ"), ("Q0", "Q1", "Q2", "Q3")):
        if (
            not motion
            and all(axis in place for axis in axes)
            and len(values := _column(table, place[axes[0]]))
        ):
            # A gyro at rest reads half of its range.
            bits = round(math.log2(max(1.0, float(np.median(values))))) + 1
            stated = re.search(r"mot_([1-9]\d{0,2})", table.preamble)
            motion = EmotivMotion(
                {axis: place[axis] for axis in axes}, float(stated[1] if stated else 64), bits
            )
            for axis, name in zip(axes, ("gyro x", "gyro y", "gyro z"), strict=False):
                names[place[axis]] = name
    cure = "In EmotivPRO, export the EEG stream, which needs a licence for raw data."
    return Export(names, rate, motion=motion, cure=cure)


def _openbci(table: Table) -> Export | None:
    exg = [n for n, name in enumerate(table.header) if words(name).startswith("exg channel")]
    if not exg and not re.search(r"^% *OpenBCI", table.preamble, re.IGNORECASE | re.MULTILINE):
        return None
    stated = _stated(table.preamble, "number of channels")
    if table.header:
        renamed = dict(zip(exg, _numbered(len(exg)), strict=True))
        names = [renamed.get(n, name) for n, name in enumerate(table.header)]
    else:
        # The oldest files do not say how many channels there are. Up to three sensors and two times follow.
        times = [n for n in range(1, table.width) if _is_time(table, n)]
        room = min(times, default=table.width) - 1
        count = min(room, int(stated or max((n for n in _OPENBCI_CHANNELS if n <= room), default=room)))
        rest = ["timestamp" if n in times else "" for n in range(count + 1, table.width)]
        names = ["sample index", *_numbered(count), *rest]
    counter = next((n for n, name in enumerate(names) if words(name) == "sample index"), None)
    return Export(names, _stated(table.preamble, "sample rate"), (250, 125, 200), counter=counter)


def _brainflow(table: Table) -> Export | None:
    """The file without a header that the OpenBCI GUI writes beside its own."""
    if table.header or table.width not in _BRAINFLOW_BOARDS:
        return None
    if not (_counts(_column(table, 0)) and _is_time(table, table.width - 2)):
        return None
    count, rate = _BRAINFLOW_BOARDS[table.width]
    names = ["sample index", *_numbered(count), *[""] * (table.width - count - 3), "timestamp", "marker"]
    return Export(names, likely_rates=(rate,), counter=0)


def _enobio(table: Table) -> Export | None:
    last = _column(table, table.width - 1)
    counts = [n for n in _ENOBIO_CHANNELS if table.width - n in (2, 3, 5, 6)]
    by_content = counts and len(last) and last.min() > 9e11 and _is_whole(_column(table, 0))
    if table.header or not (by_content or table.path.suffix.lower() == ".easy"):
        return None
    beside = [path for end in (".info", ".INFO") if (path := table.path.with_suffix(end)).is_file()]
    info = read_text(beside[0]) if beside else ""
    sites = re.findall(r"^[ \t]*Channel \d+ *: *(\S+)", info, re.IGNORECASE | re.MULTILINE)
    count = int(_stated(info, "number of EEG channels") or len(sites) or max(counts, default=0))
    if not 0 < count <= table.width - 2 or not _is_time(table, table.width - 1):
        raise InputError(
            "Its columns are not those of its .info file, a marker and a time. Export both again."
        )
    unit = re.search(r"EEG units *: *(\S+)", info, re.IGNORECASE)
    triggers = re.split("trigger information", info, flags=re.IGNORECASE)[1:]
    sites = sites[:count] if len(sites) >= count else _numbered(count)
    return Export(
        [*sites, *[""] * (table.width - count - 2), "marker", "timestamp"],
        _stated(info, "EEG sampling rate"),
        (500,),
        gain=(microvolts(unit[1]) if unit else None) or 1e-3,
        marker_names=dict(re.findall(r"^[ \t]*(\d+)[ \t]+(.*\S)", "".join(triggers), re.MULTILINE)),
        warnings=()
        if beside
        else ("It reads as an Enobio file, in nV. Its .info file would name the channels.",),
    )


def _neuroview(table: Table) -> Export | None:
    names = [words(split_unit(name)[0]) for name in table.header[: table.width]]
    if {"attention", "meditation"} <= set(names):  # all of the headset's values in one file
        names = ["value" if name in ("raw", "rawwave", "raw wave", "raw value") else name for name in names]
    if not {"time", "value"} <= set(names) or any(map(is_electrode, names)):
        return None
    if not _is_whole(_column(table, names.index("value"))):
        return None
    if len(times := _column(table, names.index("time"))):  # without a time of day, only the rate tells
        rate = measure(times).rate
        if times.min() < 9e8 or (rate and abs(rate / thinkgear.RATE - 1) > 0.1):
            return None
    return Export(
        [thinkgear.INFO.channels[0] if name == "value" else name for name in names],
        likely_rates=(thinkgear.RATE,),
        gain=thinkgear.MICROVOLTS_PER_COUNT,
        rails=thinkgear.INFO.rails,
        cure="Use the file that NeuroView calls rawwave.csv.",
    )


def _muse(table: Table) -> Export | None:
    names = {words(split_unit(name)[0]) for name in table.header}
    if names & {"raw tp9", "delta tp9", "headbandon"}:
        cure = "In Mind Monitor's settings, set Recording Interval to Constant, and record again."
        return Export(table.header, likely_rates=(256, 220, 500), cure=cure)
    if names >= _MUSE_SITES and "timestamps" in names:
        # muse-lsl centres the signal on 0. Other programs write the same columns with an offset.
        sites = [n for n, name in enumerate(table.header) if words(split_unit(name)[0]) in _MUSE_SITES]
        values = np.concatenate([_column(table, n) for n in sites])
        centred = len(values) > 0 and abs(values).max() <= 1000 and np.median(values) < 400
        return Export(table.header, likely_rates=(muse.RATE,), rails=muse.INFO.rails if centred else None)
    return None


def _plain(table: Table) -> Export:
    """Whatever a column is called, one that counts or keeps time is not EEG, nor is one of text."""
    names = []
    for n in range(table.width):
        name = table.header[n].lstrip("# ") if table.header else "?"
        if not table.header and _is_time(table, n) and not _counts(_column(table, n)):
            name = "time"
        elif not table.header and not len(_column(table, n)):
            name = "label"
        elif "time" not in name.lower() and name.lower() != "t" and _counts(_column(table, n)):
            name = "counter" if not re.search(r"\d", name) else name
        names.append(name)
    numbers = iter(_numbered(table.width))
    warnings = ("It has no header, so each column that does not count or keep time is taken for EEG.",)
    return Export(
        [next(numbers) if name == "?" else name for name in names],
        _stated(table.preamble, r"sampl(?:e|ing)[ _]?(?:rate|frequency)|srate|fs"),
        warnings=() if table.header else warnings,
    )


def identify(table: Table) -> Export:
    exporters = (_emotiv, _openbci, _brainflow, _enobio, _neuroview, _muse)
    return next(filter(None, (exporter(table) for exporter in exporters)), None) or _plain(table)
