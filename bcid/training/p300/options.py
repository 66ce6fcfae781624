"""The flags of `bcid train --paradigm p300`."""

from typing import Literal

from pydantic import Field

from bcid.decoders.p300.recipe import Recipe


class Options(Recipe):
    channels: tuple[str, ...] = Field((), description="The channels to use; by default up to 16")
    reference: str | None = Field(None, description="Re-reference to `average`, or to a channel")
    ica: bool = Field(False, description="Remove blinks by independent component analysis")
    scaling: Literal["mad", "z-score", "min-max"] = Field("mad", description="How each channel is scaled")
    balance: Literal["none", "under-sample", "smote-enn", "smote-tomek"] = Field(
        "none", description="How targets and non-targets are evened out"
    )
    classifier: Literal["lda", "svm", "svm-ensemble", "network"] = Field("lda", description="The classifier")
