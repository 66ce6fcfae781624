"""Listens to a source for some seconds, and says how good its signal is."""

import asyncio
import contextlib
import time
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from bcid.blocks import cut_blocks
from bcid.decoders.quality import SignalLimits, SignalMonitor
from bcid.dsp.spectra import power_spectrum
from bcid.errors import DeviceError
from bcid.events import Array, Chunk, StreamInfo
from bcid.safety import SafetySettings
from bcid.sources.base import Source

MAINS = (50, 60)
LOUD_HUM_UV = 20.0
EEG_UV = (0.5, 500.0)  # the RMS of anything that can be EEG, from 1 to 40 Hz
RATE_TOLERANCE = 0.02


@dataclass(frozen=True, slots=True)
class Capture:
    info: StreamInfo
    chunks: list[Chunk]
    arrivals: list[float]  # of each chunk, in seconds
    end: float


async def measure(source: Source[Any], seconds: float) -> list[str]:
    chunks, arrivals = [], []
    try:
        info = await source.open()
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(seconds):
                while (chunk := await source.read()) is not None:
                    chunks.append(chunk)
                    arrivals.append(time.monotonic())
        capture, status = Capture(info, chunks, arrivals, time.monotonic()), source.status()
    finally:
        await source.close()
    if len(chunks) < 2 or sum(len(chunk.data) for chunk in chunks) < info.rate:
        raise DeviceError("Less than a second of signal came. Check the headset's battery and range.")
    lines = [*timing(capture), *channels(capture)]
    if status.get("battery") is not None:
        lines.append(f"Battery: {status['battery']:.0f}%")
    return [*lines, status["warning"]] if status.get("warning") else lines


def timing(capture: Capture) -> Iterator[str]:
    nominal, chunks = capture.info.rate, capture.chunks
    measured = np.cumsum([len(chunk.data) + chunk.gap * nominal for chunk in chunks])
    rate = np.polyfit(np.array(capture.arrivals) - capture.arrivals[0], measured, 1)[0]
    yield f"Rate: {rate:.1f} Hz by our clock, {rate / nominal - 1:+.1%} from the stated {nominal:g}"
    if abs(rate / nominal - 1) > RATE_TOLERANCE:
        yield "    That is too far off. Samples are being lost, or the sender states the wrong rate."
    gaps = [chunk.gap for chunk in chunks if chunk.gap]
    yield f"Gaps: {len(gaps)}, {sum(gaps):.2f} s in all. Bring the headset nearer." if gaps else "Gaps: none"
    pause = np.diff([*capture.arrivals, capture.end]).max()
    yield f"Longest pause: {pause * 1000:.0f} ms"
    if pause > SafetySettings().silence_s:
        yield "    That would stop a chair. Check the range, the battery and the load on this computer."


def channels(capture: Capture) -> Iterator[str]:
    info = capture.info
    if not info.channels:
        yield "This source sends no raw EEG."
        return
    frequencies, power = _spectrum(capture)
    level = np.sqrt(power[(frequencies >= 1) & (frequencies <= 40)].sum(axis=0))
    hums = {mains: _hum(frequencies, power, mains) for mains in MAINS if mains + 3 < info.rate / 2}
    mains = max(hums, key=lambda mains: hums[mains].sum(), default=None)
    hum = hums[mains] if mains else np.zeros_like(level)
    if mains is None:
        yield "Mains hum: the rate is too low to see it"
    elif hum.any():
        yield f"Mains hum: {mains} Hz, up to {hum.max():.1f} µV"
    else:
        yield "Mains hum: none to be seen"
    yield f"{'Channel':12} {'1-40 Hz, µV':>12} {'Hum, µV':>9} {'Contact':>8}"
    for n, name in enumerate(info.channels):
        contact, fault = _contact(capture, n)
        advice = _advice(fault, level[n], hum[n])
        yield f"{name:12} {level[n]:12.1f} {hum[n]:9.1f} {contact:>8}  {advice}"


def _spectrum(capture: Capture) -> tuple[Array, Array]:
    """The power in each bin of 1 Hz, in µV²: the median of the seconds, so a blink or a gap counts little."""
    size = round(capture.info.rate)
    data = np.nan_to_num(np.concatenate([chunk.data for chunk in capture.chunks]), posinf=0, neginf=0)
    seconds = data[: len(data) // size * size].reshape(-1, size, data.shape[1])
    frequencies, power = power_spectrum(seconds, capture.info.rate)
    return frequencies, np.median(power, axis=0)


def _hum(frequencies: Array, power: Array, mains: float) -> Array:
    """The RMS of the peak at `mains`, where one stands well clear of its neighbours."""
    distance = np.abs(frequencies - mains)
    peak, floor = power[distance < 1.5], np.median(power[(distance > 1.5) & (distance < 6.5)], axis=0)
    above = np.maximum(peak.sum(axis=0) - len(peak) * floor, 0)
    return np.where(above > 20 * floor + 0.01, np.sqrt(above), 0.0)


def _contact(capture: Capture, channel: int) -> tuple[str, str | None]:
    """The headset's own measure, and the fault for which the daemon would most often hold."""
    monitor = SignalMonitor(SignalLimits(), capture.info, [channel])
    faults = Counter(filter(None, map(monitor.step, cut_blocks(capture.info, capture.chunks, 8))))
    reported = [chunk.contact[channel] for chunk in capture.chunks if chunk.contact is not None]
    known = [value for value in reported if np.isfinite(value)]
    return f"{np.mean(known):.0%}" if known else "-", max(faults, key=faults.__getitem__, default=None)


def _advice(fault: str | None, level: float, hum: float) -> str:
    if fault:
        return f"{fault}: clean the skin and seat the electrode"
    if not EEG_UV[0] < level < EEG_UV[1]:
        return f"too {'small' if level <= EEG_UV[0] else 'large'} for EEG: check the electrode and the unit"
    if hum > LOUD_HUM_UV:
        return "loud hum: seat this electrode and the reference, and move away from chargers"
    return "good"
