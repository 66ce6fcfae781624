"""The flags of `bcid train --paradigm mental`."""

from typing import Literal, get_args

from pydantic import Field

from bcid.decoders.classifiers import ClassifierName
from bcid.decoders.mental.method import FeatureName, Method


class Options(Method):
    drift: float = Field(
        30.0,
        ge=0,
        le=3600,
        description="Seconds over which to follow drift; 0, as for cues over 30 s, is off",
    )
    channels: tuple[str, ...] = Field(
        (), description="Names; motor, visual, auditory or frontal; all; or best, the fewest that do as well"
    )
    classes: tuple[str, ...] = Field((), description="The markers to learn, where not all are cues")
    spatial: Literal["none", "car", "csp", "laplacian", "smooth"] = Field(
        "none", description="Spatial filter"
    )
    classifier: ClassifierName = Field("logistic", description="Classifier")
    grid_search: bool = Field(False, description="Tune the classifier, inside each training fold")
    hand_prior: bool = Field(True, description="Expect left and right to weaken the rhythms of C4 and C3")
    false_per_min: float = Field(1.5, ge=0.01, le=30, description="False commands a minute to allow at rest")

    def method(self) -> Method:
        return Method(**{name: getattr(self, name) for name in Method.model_fields})


# What `bcid evaluate --method all` compares: the default, and each choice changed by itself.
EVERY_METHOD = (
    "default",
    *(f"channels={name}" for name in ("motor", "best")),
    *(f"spatial={name}" for name in ("car", "csp", "laplacian", "smooth")),
    *(f"features={name}" for name in get_args(FeatureName) if name != "tangent"),
    "features=tangent,hjorth",
    *(f"window={seconds}" for seconds in (0.25, 2)),
    *(f"classifier={name}" for name in get_args(ClassifierName) if name != "logistic"),
    "grid-search=true",
    "hand-prior=false",
    "drift=0",
    "gates=none",
)
