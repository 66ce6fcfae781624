"""All that a page may say. Whatever is not listed here never reaches the daemon."""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, TypeAdapter, ValidationError

from bcid.errors import InputError

MAX_BYTES = 4096
FLASH_MARKER = r"^(trial( [0-9]{1,2} [0-9]{1,2})?|(row|column) [0-9]{1,2})$"
PAGE_LOST = "page_lost"

Name = Annotated[str, Field(min_length=1, max_length=200)]
Measure = Literal["attention", "meditation"]


class Message(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, frozen=True, allow_inf_nan=False, defer_build=True)

    id: int | None = Field(None, ge=0, lt=2**53)  # given when a reply is wanted
    at: float | None = None  # when it was sent, on the daemon's monotonic clock


class Timed(Message):
    """Refused when old: a tap that hung in the network must not arm the chair a minute later."""

    at: float


class Stop(Message):
    do: Literal["stop", "disarm"]


class Ping(Message):
    """Keeps the page's place, sets its clock, and says whether it shows the traces."""

    do: Literal["ping"]
    signals: bool = False


class Arm(Timed):
    do: Literal["arm"]


class Press(Timed):
    do: Literal["press", "hold"]
    button: Name


class Release(Message):
    do: Literal["release"]
    button: Name


class Ask(Timed):
    do: Literal["request"]
    control: Name
    action: Name
    data: dict[str, Any] = {}


class Consent(Message):
    """Someone has read the warning about photosensitive epilepsy, and agreed."""

    do: Literal["confirm_flicker"]


class Answer(Timed):
    """Someone has seen the user's call for help."""

    do: Literal["answer_call"]


class Mark(Timed):
    do: Literal["mark"]
    text: str = Field(pattern=FLASH_MARKER)
    duration: float = Field(0.0, ge=0, le=600)


class Profile(Timed):
    do: Literal["profile"]
    name: Name


class Calibrate(Timed):
    do: Literal["calibrate"]
    protocol: Name
    confirm: bool = False


class CalibrationStep(Timed):
    do: Literal["calibration_protocols", "calibration_cancel", "calibration_continue", "calibration_accept"]


class StartPractice(Timed):
    do: Literal["practice"]
    measure: Measure
    line: float = Field(ge=0, le=100)
    seconds: float = Field(ge=1, le=3600)


class PracticeStep(Message):
    do: Literal["practice_finish", "practice_history"]


_Steering = Stop | Ping | Arm | Press | Release | Ask | Consent | Answer | Mark
_Setup = Profile | Calibrate | CalibrationStep | StartPractice | PracticeStep
_ANY: TypeAdapter[Message] = TypeAdapter(Annotated[_Steering | _Setup, Field(discriminator="do")])


def parse_message(text: str | bytes) -> Message:
    try:
        return _ANY.validate_json(text)
    except ValidationError as error:
        where = ".".join(map(str, error.errors()[0]["loc"]))[:60]
        raise InputError(
            f"The daemon does not take this message ({where or 'not a known one'}). Reload the page."
        ) from None
