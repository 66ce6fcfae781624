"""The errors that a user is meant to read. Each message names the cause and the cure."""

import importlib
from types import ModuleType


class BcidError(Exception):
    """Shown as one message, with no traceback."""

    exit_code = 1


class InputError(BcidError):
    """Bad usage, configuration or input."""

    exit_code = 2


class DeviceError(BcidError):
    """A headset or an actuator is absent, lost or refusing. The daemon says so and tries again."""

    def __init__(self, message: str, *, retry_after: float = 0.0) -> None:
        super().__init__(message)
        self.retry_after = retry_after  # least seconds before the next try, where trying has a cost


def import_extra(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say what to install."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise InputError(f"This needs the {extra} extra. Run: pip install 'bcid[{extra}]'") from error
