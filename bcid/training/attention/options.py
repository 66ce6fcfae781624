"""The flags of `bcid train --paradigm attention`."""

from typing import Literal

from pydantic import Field

from bcid.settings import Settings


class Options(Settings):
    use: Literal["esense", "beta"] | None = Field(
        None, description="The headset's own attention, where it has one, or the raw wave"
    )
    channels: tuple[str, ...] = Field((), description="The channels to use")
    window: float = Field(0.9, ge=0.5, le=4, description="Seconds of signal in each estimate")
