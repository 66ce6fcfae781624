"""A seeded imitation of a person's EEG, who does what markers ask. It proves wiring, never accuracy."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from bcid.dsp.filters import CausalFilter
from bcid.dsp.positions import position
from bcid.events import Array, Marker, StreamInfo
from bcid.recordings.recording import Recording

_LAYOUTS = {
    1: "Fp1",
    4: "TP9 AF7 AF8 TP10",
    14: "AF3 F7 F3 FC5 T7 P7 O1 O2 P8 T8 FC6 F4 F8 AF4",
}
_ANY_LAYOUT = (
    "C3 C4 Fp1 Cz Pz O1 O2 Fp2 Fz Oz P3 P4 F3 F4 T7 T8 P7 P8 F7 F8 PO7 PO8 FC3 FC4 CP3 CP4 FCz CPz AF3 AF4 "
    "FC5 FC6 FC1 FC2 CP5 CP6 CP1 CP2 C1 C2 C5 C6 F1 F2 F5 F6 P1 P2 P5 P6 PO3 PO4 POz AF7 AF8 AFz Fpz FT7 FT8 "
    "TP7 TP8 TP9 TP10 Iz"
)

# Rhythms: where, hertz, and amplitude at rest in µV.
_RHYTHMS = {
    "alpha": ("Oz", 9.6, 9.0),
    "mu_left": ("C3", 11.0, 12.0),
    "mu_right": ("C4", 11.4, 12.0),
    "mu_middle": ("Cz", 10.6, 8.0),
    "beta_left": ("C3", 21.0, 5.0),
    "beta_right": ("C4", 22.0, 5.0),
    "beta_middle": ("Cz", 23.0, 4.0),
    "beta_front": ("Fpz", 18.0, 2.5),
    "alpha_front": ("Fpz", 9.2, 3.0),
}
_WEAK = 0.25
_LEFT_HAND = {"mu_right": _WEAK, "beta_right": _WEAK}
_RIGHT_HAND = {"mu_left": _WEAK, "beta_left": _WEAK}
# What each intent does to those amplitudes.
_INTENTS = {
    "left": _LEFT_HAND,
    "right": _RIGHT_HAND,
    **dict.fromkeys(("push", "up", "forward", "feet"), {"mu_middle": _WEAK, "beta_middle": _WEAK}),  # noqa: RUF024
    **dict.fromkeys(("pull", "down", "back", "fists"), _LEFT_HAND | _RIGHT_HAND),
    "checkerboard": {"alpha": _WEAK},
    "concentrate": {"beta_front": 1.9, "alpha_front": 0.5},
    "relax": {"beta_front": 0.5, "alpha_front": 1.8},
}
_BLINKS = {"blink": 1, "double_blink": 2, "triple_blink": 3}
REACTION_S, BLINK_GAP_S = 0.25, 0.45
FORCED_BLINK_UV, NATURAL_BLINK_UV, P300_UV, SSVEP_UV, BACKGROUND_UV = 170.0, 40.0, 14.0, 6.0, 3.0
CALIBRATION = [("neutral", 4.0), ("left", 4.0), ("neutral", 4.0), ("right", 4.0)] * 8
SPELLER_GRID = "ABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789"


def channel_names(channels: int | Sequence[str]) -> tuple[str, ...]:
    """1, 4 and 14 channels are laid out as a MindWave, a Muse and an EPOC."""
    if not isinstance(channels, int):
        return tuple(channels)
    known = _LAYOUTS.get(channels, _ANY_LAYOUT).split()[:channels]
    return (*known, *(f"Ch{n + 1}" for n in range(len(known), channels)))


def _bump(t: Array, at: float, width: float) -> Array:
    return np.exp(-0.5 * ((t - at) / width) ** 2)


def _blink(t: Array) -> Array:
    return _bump(t, 0.15, 0.045) - 0.55 * _bump(t, 0.33, 0.075)


def _pink(rate: float) -> Array:
    """Poles two octaves apart, each with a zero an octave above, make power fall as 1/f."""
    poles = [hertz for hertz in (0.5, 2, 8, 32, 128) if hertz < rate / 3]
    decays = np.exp(-2 * np.pi * np.array(poles) / rate)
    return np.array([[1, -(decay**2), 0, 1, -decay, 0] for decay in decays])


@dataclass(frozen=True, slots=True)
class _Wave:
    start: float
    stop: float
    shape: Callable[[Array], Array]  # of the seconds since `start`
    weights: Array  # µV on each channel


class SimulatedPerson:
    def __init__(self, info: StreamInfo, seed: int = 0, spell: str = "") -> None:
        self._info, self._spell = info, iter(spell.upper())
        self._noise, self._habits = np.random.default_rng(seed).spawn(2)
        self._background = CausalFilter(_pink(info.rate))
        self._background(np.zeros((1, len(info.channels))))  # or the first sample would count as an offset
        sites, hertz, amplitudes = zip(*_RHYTHMS.values(), strict=True)
        audible = np.array(hertz) < info.rate / 2
        self._mixing = np.array([self._near(site) for site in sites]) * (amplitudes * audible)[:, None]
        self._turns = 2 * np.pi * np.array(hertz) / info.rate
        self._phases = np.zeros(len(sites))
        self._eyes = self._near("Fpz", 0.7) - self._near("TP9", 0.2) - self._near("TP10", 0.2)
        self._eyes *= 1 if len(info.channels) == 1 else 2  # a MindWave's own filter halves a blink
        self._intents: list[_Wave] = []
        self._waves: list[_Wave] = []
        self._attended: tuple[str, ...] = ()
        self._next_blink = 3.0
        self._samples = 0

    @property
    def t(self) -> float:
        return self._samples / self._info.rate

    def observe(self, marker: Marker) -> None:
        text, start = marker.text.lower(), marker.t + REACTION_S
        stop = start + marker.duration
        if text in _INTENTS:
            gains = np.array([_INTENTS[text].get(name, 1.0) for name in _RHYTHMS])
            self._intents.append(_Wave(start, stop, np.ones_like, gains))
        elif text in _BLINKS:
            for n in range(_BLINKS[text]):
                self._add(start + n * BLINK_GAP_S, 0.7, _blink, FORCED_BLINK_UV * self._eyes)
            self._next_blink = max(self._next_blink, start + 3)
        elif flicker := re.fullmatch(r"(\d+\.?\d*) ?hz", text):
            turn = 2 * np.pi * float(flicker[1])
            weights = SSVEP_UV * self._near("Oz")
            self._add(start, marker.duration, lambda t: np.sin(turn * t) + np.sin(2 * turn * t) / 2, weights)
        elif trial := re.fullmatch(r"trial(?: (\d+) (\d+))?", text):
            self._attend(trial[1], trial[2])
        elif text in self._attended:
            self._add(marker.t, 0.7, lambda t: _bump(t, 0.38, 0.05), P300_UV * self._near("Pz", 0.9))

    def generate(self, samples: int) -> Array:
        """The next samples, (samples, channels) in µV: the same however they are asked for."""
        rate, channels = self._info.rate, len(self._info.channels)
        times = (self._samples + np.arange(samples)) / rate
        self._samples += samples
        noise = self._noise.standard_normal((samples, channels + len(self._phases)))
        phases = self._phases + np.cumsum(self._turns + noise[:, channels:] * (2 / math.sqrt(rate)), axis=0)
        self._phases = phases[-1] % (2 * np.pi)
        rhythms = np.sin(phases)
        for intent in self._intents:
            rhythms[(times >= intent.start) & (times < intent.stop)] *= intent.weights
        data: Array = BACKGROUND_UV * self._background(noise[:, :channels]) + rhythms @ self._mixing
        while self._next_blink < self.t:
            self._add(self._next_blink, 0.7, _blink, NATURAL_BLINK_UV * self._eyes)
            self._next_blink += self._habits.uniform(3, 8)
        for wave in self._waves:
            first, last = times.searchsorted((wave.start, wave.stop))
            data[first:last] += wave.shape(times[first:last] - wave.start)[:, None] * wave.weights
        self._intents = [intent for intent in self._intents if intent.stop > self.t]
        self._waves = [wave for wave in self._waves if wave.stop > self.t]
        return data

    def _attend(self, row: str | None, column: str | None) -> None:
        if row is None and (cell := SPELLER_GRID.find(next(self._spell, "-"))) >= 0:
            row, column = str(cell // 6 + 1), str(cell % 6 + 1)
        self._attended = (f"row {row}", f"column {column}") if row else ()

    def _add(self, start: float, seconds: float, shape: Callable[[Array], Array], weights: Array) -> None:
        self._waves.append(_Wave(start, start + seconds, shape, weights))

    def _near(self, site: str, reach: float = 0.5) -> Array:
        """How strongly each channel picks up what happens under `site`."""
        centre, places = position(site), map(position, self._info.channels)
        assert centre is not None
        distances = np.array([1.0 if p is None else np.linalg.norm(p - centre) for p in places])
        return _bump(distances, 0.0, reach)


def simulate(
    script: Sequence[tuple[str, float]],
    channels: int | Sequence[str] = 8,
    rate: float = 128.0,
    seed: int = 0,
    spell: str = "",
) -> Recording:
    """An annotated recording of a person who follows each (marker, seconds) in turn."""
    info = StreamInfo(channel_names(channels), rate)
    person = SimulatedPerson(info, seed, spell)
    markers, pieces, t = [], [], 0.0
    for text, seconds in script:
        markers.append(Marker(t, text, seconds))
        person.observe(markers[-1])
        t += seconds
        if samples := round((t - person.t) * rate):
            pieces.append(person.generate(samples))
    return Recording.from_array(f"simulation {seed}", info, np.concatenate(pieces), tuple(markers))
