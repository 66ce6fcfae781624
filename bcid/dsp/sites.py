"""Chooses channels by where they lie on the head."""

import math
from collections.abc import Sequence

from bcid.dsp.positions import position


def distance(channel: str, sites: Sequence[str]) -> float:
    """To the nearest of `sites`, in head radii; infinite for a name that is no electrode's."""
    here = position(channel)
    places = [place for site in sites if (place := position(site)) is not None]
    return math.inf if here is None else min(math.dist(here, place) for place in places)


def nearest_channels(channels: Sequence[str], sites: Sequence[str], most: int) -> tuple[str, ...]:
    """The `most` channels nearest to any of `sites`, in the order given."""
    chosen = sorted(channels, key=lambda channel: distance(channel, sites))[:most]
    return tuple(channel for channel in channels if channel in chosen)
