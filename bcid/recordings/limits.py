"""What a recording may hold. The limits on channels and rate are those of any stream, in `bcid.events`."""

from collections.abc import Sized

from bcid.errors import InputError

MAX_FILE_BYTES = 16 * 2**30
MAX_PIECE_BYTES = 64 * 2**20  # one EDF record or XDF chunk, which is read whole
MAX_COLUMNS = 2048  # EEG or not
MAX_MARKERS = 500_000
MAX_LINE = 2**17  # characters

FORMATS = "Give a recording: EDF, BDF, XDF, CSV, or a headset's own export."
UNKNOWN_FORMAT = f"It is in no format that bcid knows. {FORMATS}"
CUT_OFF = "The file was cut off while it was written; it is read up to the cut."


def check_markers(markers: Sized) -> None:
    if len(markers) > MAX_MARKERS:
        raise InputError(
            f"It has more than the limit of {MAX_MARKERS:,} markers. Split it into shorter files."
        )
