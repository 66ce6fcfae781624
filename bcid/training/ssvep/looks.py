"""Measures each cue's lines, with the decoder's own meter, and the person's alpha rhythm."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from bcid.blocks import Timing
from bcid.decoders.ssvep.lines import LineMeter, Lines
from bcid.dsp.spectra import welch
from bcid.events import NEUTRAL, Array
from bcid.recordings.recording import Recording
from bcid.training.cued import Cue, good_blocks
from bcid.training.scoring import GRACE_S

ALPHA_BAND, AROUND_ALPHA = (7.5, 13.0), (5.0, 16.0)
ALPHA_PROMINENCE = 1.5  # times the background's power


@dataclass(frozen=True, slots=True, eq=False)
class Look:
    """One cue: its ticks that had good signal, and their lines, stacked."""

    cue: Cue
    ticks: NDArray[np.intp]
    lines: Lines
    spectrum: tuple[Array, Array] | None  # of rest: frequencies, and the mean log power


def measure(
    recording: Recording, cues: Sequence[Cue], places: Sequence[int], meter: LineMeter, timing: Timing
) -> list[Look]:
    found: dict[Cue, dict[int, Lines]] = {cue: {} for cue in cues}
    signal: dict[Cue, list[Array]] = {cue: [] for cue in cues if cue.name == NEUTRAL}
    for block in good_blocks(recording, places, timing):
        if lines := meter.step(block, places):
            for cue in (cue for cue in cues if cue.start <= block.t <= cue.end + GRACE_S):
                found[cue][block.tick] = lines
                if cue in signal:
                    signal[cue].append(block.data[:, places])
    looks = []
    for cue, by_tick in found.items():
        if measured := by_tick.values():
            stacked = Lines(
                np.array([one.window for one in measured]), np.array([one.recent for one in measured])
            )
            spectrum = _spectrum(np.concatenate(signal[cue]), recording.info.rate) if cue in signal else None
            looks.append(Look(cue, np.array(list(by_tick)), stacked, spectrum))
    return looks


def _spectrum(signal: Array, rate: float) -> tuple[Array, Array]:
    hertz, density = welch(signal, rate, 0.5)
    kept = np.arange(AROUND_ALPHA[0], AROUND_ALPHA[1] + 0.1, 0.25)
    return kept, np.interp(kept, hertz, np.log(density + 1e-12).mean(axis=1))


def alpha_peak(looks: Sequence[Look]) -> float | None:
    """None where rest shows no peak above the background, a power law fitted to either side."""
    if not (spectra := [look.spectrum for look in looks if look.spectrum]):
        return None
    hertz, power = spectra[0][0], np.mean([power for _, power in spectra], axis=0)
    inside = (hertz >= ALPHA_BAND[0]) & (hertz <= ALPHA_BAND[1])
    background = np.polyval(np.polyfit(np.log(hertz[~inside]), power[~inside], 1), np.log(hertz))
    excess = np.where(inside, power - background, 0)
    return float(hertz[excess.argmax()]) if excess.max() > np.log(ALPHA_PROMINENCE) else None
