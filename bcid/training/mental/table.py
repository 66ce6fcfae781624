"""The decoder's features, with names, for other tools."""

from collections.abc import Iterator

import numpy as np

from bcid.blocks import Timing
from bcid.decoders.mental.artifacts import is_broken
from bcid.decoders.mental.pipeline import Pipeline
from bcid.errors import InputError
from bcid.events import Array
from bcid.recordings.recording import Recording
from bcid.training.mental import channels as montage
from bcid.training.mental.options import Options
from bcid.training.mental.survey import blocks_of
from bcid.training.trials import class_cues


def feature_table(
    recording: Recording, options: Options | None = None, timing: Timing | None = None
) -> tuple[list[str], Iterator[tuple[float, str, Array]]]:
    """The names, and for each whole window its end, the cue that holds its middle (or "") and its values.

    No window is gated, no drift is taken out, and the tangent space lies at the identity.
    """
    chosen, tick_rate = options or Options(), (timing or Timing()).tick_rate
    if chosen.spatial == "csp" or montage.BEST in chosen.channels:
        raise InputError(
            "csp and best are learnt from labels, so only `bcid train` has them. Choose another."
        )
    channels = montage.choose(chosen.channels or [montage.ALL], recording.info.channels)
    whitening = np.eye(len(channels)) if "tangent" in chosen.features else None
    spatial = montage.fixed_filter(chosen.spatial, channels)
    pipeline = Pipeline(chosen.method(), recording.info.rate, spatial, whitening)

    def rows() -> Iterator[tuple[float, str, Array]]:
        coming, begun = class_cues([recording], chosen.classes)[::-1], []
        for block, data in blocks_of(recording, channels, tick_rate):
            if is_broken(block, data):
                pipeline.reset()
            elif pipeline.push(data):
                middle = block.t - chosen.window / 2
                while coming and coming[-1].start <= middle:
                    begun.append(coming.pop())
                begun = [cue for cue in begun if cue.holds(middle)]
                yield block.t, begun[-1].name if begun else "", pipeline.features()

    return pipeline.names(channels), rows()
