"""Runs programs. Their arguments are a list, which no shell ever sees."""

import shutil
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from bcid.plugin import ConfigPath, DeviceError, Json
from bcid_plugins import process
from bcid_plugins.calls import TEXT, Call, Caller, CallsSettings, fill


def _is_no_shell_line(arguments: Any) -> Any:
    if isinstance(arguments, str):
        raise ValueError('give a list, such as ["aplay", "bell.wav"]. There is no shell.')
    if isinstance(arguments, list) and any("{text}" in str(argument) for argument in arguments):
        raise ValueError("typed text could pass for an option, so it goes to standard input. Remove {text}.")
    return arguments


class ProgramCall(Call):
    run: Annotated[list[str], BeforeValidator(_is_no_shell_line), Field(min_length=1)]
    folder: ConfigPath = Field(Path(), validate_default=True)


class ProgramSettings(CallsSettings[ProgramCall]):
    pass


class Program(Caller[ProgramCall]):
    Settings = ProgramSettings

    async def open(self) -> None:
        await super().open()
        for name, call in self.settings.calls.items():
            program = call.run[0]
            if not shutil.which(call.folder.absolute() / program if "/" in program else program):
                raise DeviceError(
                    f"The call '{name}' cannot run {program}. Install it, or make it executable."
                )

    async def make(self, call: ProgramCall, fields: Json) -> None:
        arguments = [call.run[0], *(fill(argument, fields) for argument in call.run[1:])]
        await process.run(arguments, fields.get(TEXT, ""), call.folder)
