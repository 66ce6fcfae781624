"""Chooses the channels, by name or by region, and the fixed spatial filters over them."""

from collections.abc import Sequence

import numpy as np

from bcid.dsp import spatial
from bcid.dsp.channels import pick
from bcid.dsp.positions import position
from bcid.errors import InputError
from bcid.events import Array

REGIONS = {
    "motor": "C3 Cz C4 P3 Pz P4",
    "visual": "O1 O2 P7 P8",
    "auditory": "T7 T8",
    "frontal": "AF3 AF4 F7 F3 FC5 FC6 F8",
}
BEST, ALL = "best", "all"
DEFAULT_MOST = 24  # more make thousands of features, which a few minutes of signal cannot pin down


def positions(channels: Sequence[str]) -> Array:
    """(channels, 3), with NaN for a name that is no electrode's."""
    return np.array([np.full(3, np.nan) if (p := position(name)) is None else p for name in channels])


def distances(channels: Sequence[str], sites: Sequence[str]) -> Array:
    """(channels, sites); infinite for a name that is no electrode's."""
    between: Array = np.linalg.norm(positions(channels)[:, None] - positions(sites), axis=2)
    return np.nan_to_num(between, nan=np.inf).round(9)


def _region(name: str, present: Sequence[str]) -> list[int]:
    apart = distances(present, REGIONS[name].split())
    if np.isinf(apart).all():
        raise InputError(
            f"--channels {name} needs 10-20 names, and these are {' '.join(present)}. List the channels."
        )
    return [int(place) for place in np.flatnonzero(np.isclose(apart, apart.min(axis=0)).any(axis=1))]


def choose(wanted: Sequence[str], present: Sequence[str]) -> tuple[str, ...]:
    """With `best` among `wanted`, these are the channels to rank."""
    if not present:
        raise InputError("The recording holds no raw EEG. Record it from a headset that sends it.")
    places: list[int] = []
    for name in wanted:
        if name.lower() in REGIONS:
            places += _region(name.lower(), present)
        elif name.lower() != BEST:
            places += range(len(present)) if name.lower() == ALL else pick([name], present)
    if not places:
        nearest = np.argsort(distances(present, ("C3", "Cz", "C4")).min(axis=1), kind="stable")
        places = nearest[:DEFAULT_MOST].tolist()
    return tuple(present[place] for place in sorted(set(places)))


def fixed_filter(name: str, channels: Sequence[str]) -> Array:
    """(channels, channels): the spatial filters that need no labels."""
    if name == "none":
        return np.eye(len(channels))
    if len(channels) < 2:
        raise InputError(f"--spatial {name} needs at least 2 channels. Add some, or leave the flag out.")
    if name == "car":
        return spatial.common_average(len(channels))
    if unknown := [channel for channel in channels if position(channel) is None]:
        raise InputError(
            f"--spatial {name} needs 10-20 positions, and {unknown[0]} has none. Use --spatial car, or "
            "choose others with --channels."
        )
    return (spatial.laplacian if name == "laplacian" else spatial.neighbour_mean)(positions(channels))
