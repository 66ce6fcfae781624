"""The flags of `bcid train --paradigm blink`."""

from pydantic import Field

from bcid.settings import Settings


class Options(Settings):
    channels: tuple[str, ...] = Field((), description="The channels to use")
