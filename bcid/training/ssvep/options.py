"""The flags of `bcid train --paradigm ssvep`."""

from pydantic import Field

from bcid.decoders.ssvep.recipe import Recipe


class Options(Recipe):
    false_per_min: float = Field(1.0, ge=0, le=60, description="The most commands a minute of rest may give")
