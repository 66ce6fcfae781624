"""Reads the calibration through the decoder's own parts. Every array has a row for each tick."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, pairwise

import numpy as np
from numpy.typing import NDArray

from bcid.blocks import Block, cut_blocks
from bcid.decoders.mental import artifacts
from bcid.decoders.mental.method import Method
from bcid.decoders.mental.pipeline import Pipeline
from bcid.dsp.channels import canonical, pick
from bcid.errors import InputError
from bcid.events import Array
from bcid.recordings.recording import Recording

Mask = NDArray[np.bool_]

MOST_VALUES = 50_000_000  # in one table of features or covariances
COVARIANCES_PER_S = 2
MOST_MISSING = 0.05
EYES_QUANTILE, LEAST_EYES = 0.98, 2.0


def blocks_of(recording: Recording, channels: Sequence[str], tick_rate: int) -> Iterator[tuple[Block, Array]]:
    places = pick(channels, recording.info.channels)
    for block in cut_blocks(recording.info, recording.read(), tick_rate):
        yield block, block.data[:, places]


def check_size(rows: float, columns: int) -> None:
    if rows * columns > MOST_VALUES:
        raise InputError(
            f"This makes {rows:.0f} windows of {columns} numbers, and the limit is {MOST_VALUES:,} in all. "
            "Use fewer --channels, fewer --features or shorter recordings."
        )


def check_signal(recording: Recording, channels: Sequence[str]) -> str | None:
    """Refuses a flat channel and many missing values. Returns a warning about a few."""
    places = pick(channels, recording.info.channels)
    missing, changes, total = np.zeros(len(places)), np.zeros(len(places)), 0
    last = np.empty((0, len(places)))
    for chunk in recording.read():
        data = chunk.data[:, places]
        missing += (~(np.abs(data) < artifacts.MOST_MICROVOLTS)).sum(axis=0)
        joined = np.concatenate([last, data])
        changes += (joined[1:] != joined[:-1]).sum(axis=0)
        last, total = joined[-1:], total + len(data)
    worst = channels[int(missing.argmax())]
    if missing.max() > MOST_MISSING * total:
        raise InputError(
            f"In {recording.name}, {missing.max() / total:.0%} of channel {worst} is NaN or not a voltage. "
            "Record again, or name the other channels with --channels."
        )
    if flat := [name for name, count in zip(channels, changes, strict=True) if count <= 0.01 * total]:
        others = ",".join(name for name in channels if name not in flat)
        cure = f", or leave it out with --channels {others}" if others else ""
        which = f"channel {flat[0]} is" if len(flat) == 1 else f"channels {' '.join(flat)} are"
        raise InputError(f"In {recording.name}, {which} flat. Fix the contact and record again{cure}.")
    if missing.any():
        return f"{recording.name} has NaN in channel {worst}; the windows that hold one are left out."
    return None


@dataclass(frozen=True, eq=False)
class Survey:
    """The recordings, end to end, as seen on one set of channels."""

    recordings: Sequence[Recording]
    channels: tuple[str, ...]
    frontal: tuple[str, ...]  # watched by the gates alone
    tick_rate: int
    runs: list[slice]
    full: Mask  # the window is whole
    causes: list[str | None]  # why the window is gated
    clean: Mask
    usual: Array
    eyes: float

    @property
    def rate(self) -> float:
        return self.recordings[0].info.rate

    @cached_property
    def readable(self) -> Mask:
        readable: Mask = self.full & np.array([cause in artifacts.READABLE for cause in self.causes])
        return readable

    def _windows(self, pipeline: Pipeline, wanted: Mask) -> Iterator[int]:
        """Stops at each wanted row, with its window in the pipeline."""
        for recording, run in zip(self.recordings, self.runs, strict=True):
            pipeline.reset()
            blocks = blocks_of(recording, (*self.channels, *self.frontal), self.tick_rate)
            for row, (block, data) in enumerate(blocks, run.start):
                if artifacts.is_broken(block, data):
                    pipeline.reset()
                elif pipeline.push(data[:, : len(self.channels)]) and wanted[row]:
                    yield row

    def covariances(self, method: Method) -> tuple[NDArray[np.intp], Array]:
        """Some of the clean rows, and their covariances: (rows, rhythms, channels, channels)."""
        rows, size = np.flatnonzero(self.clean)[:: self.tick_rate // COVARIANCES_PER_S], len(self.channels)
        check_size(len(rows), len(method.rhythms(self.rate)) * size**2)
        pipeline = Pipeline(method.model_copy(update={"features": ()}), self.rate, np.eye(size), np.eye(size))
        wanted = np.isin(np.arange(len(self.clean)), rows)
        return rows, np.array([pipeline.covariances() for _ in self._windows(pipeline, wanted)])

    def features(self, pipeline: Pipeline, count: int) -> Array:
        """(rows, features), with 0 where the window is not readable."""
        check_size(len(self.clean), count)
        table = np.zeros((len(self.clean), count))
        for row in self._windows(pipeline, self.readable):
            table[row] = pipeline.features()
        return table


def _watch(
    recording: Recording, watched: Sequence[str], used: int, method: Method, rate: float, tick_rate: int
) -> Iterator[tuple[Array | None, str | None, bool]]:
    """For each tick: its levels, its fault, and whether the window is whole."""
    meter = artifacts.LevelMeter(method, rate, tick_rate, len(watched))
    faults = artifacts.FaultWatch(method, recording.info, tick_rate)
    samples, needed = 0, method.samples(rate)
    for block, data in blocks_of(recording, watched, tick_rate):
        if artifacts.is_broken(block, data):
            meter.reset()
            samples = 0
            yield None, None, False
        else:
            samples += len(data)
            yield meter.step(data), faults.step(block, data[:, :used]), samples >= needed


def survey(
    recordings: Sequence[Recording], channels: Sequence[str], method: Method, tick_rate: int
) -> Survey:
    everywhere = set.intersection(*({canonical(name) for name in r.info.channels} for r in recordings))
    spare = [name for name in recordings[0].info.channels if name not in channels]
    frontal = [name for name in spare if artifacts.is_frontal(name) and canonical(name) in everywhere]
    watched = (*channels, *(frontal if "frontal" in method.gates else ()))
    check_size(sum(recording.duration for recording in recordings) * tick_rate, 3 * len(watched))
    rate = recordings[0].info.rate
    runs = [list(_watch(r, watched, len(channels), method, rate, tick_rate)) for r in recordings]
    sound = [levels for run in runs for levels, fault, full in run if full and not fault]
    if not sound:
        raise InputError(
            "No window of these recordings is whole and free of railed or flat channels and of head motion. "
            "Check the headset with `bcid doctor`, and record again."
        )
    usual = np.median(np.array(sound), axis=0)

    def gated(eyes: float) -> Iterator[tuple[str | None, float]]:
        for run in runs:
            gate = artifacts.LevelGate(method, watched, usual, eyes, tick_rate)
            for levels, fault, full in run:
                artifact = None if levels is None else gate.step(levels)
                yield (fault or artifact) if full else None, gate.alpha

    eyes = max(LEAST_EYES, float(np.quantile([alpha for _, alpha in gated(math.inf)], EYES_QUANTILE)))
    causes = [cause for cause, _ in gated(eyes)]
    slices = [slice(*ends) for ends in pairwise(accumulate(map(len, runs), initial=0))]
    full = np.array([full for run in runs for _, _, full in run])
    clean = full & np.array([cause is None for cause in causes])
    frontal_watched = watched[len(channels) :]
    return Survey(
        recordings, tuple(channels), frontal_watched, tick_rate, slices, full, causes, clean, usual, eyes
    )
