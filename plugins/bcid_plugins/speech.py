"""Says text, and what bcid is doing, with espeak-ng."""

import asyncio
import shutil
from collections import deque

from pydantic import Field

from bcid.plugin import Actuator, Command, DeviceError, Event, Json, Notice, Settings, Text
from bcid_plugins import process

STATES = ("armed", "disarmed", "held")
MOST_WAITING, LONGEST_TEXT = 4, 1000


class SpeechSettings(Settings):
    voice: str = Field("en", pattern=r"^\w[\w+/-]*$")
    words_per_minute: int = Field(150, ge=80, le=450)
    announce: tuple[str, ...] = (*STATES, "alert", "help")
    program: str = "espeak-ng"


class Speech(Actuator[SpeechSettings]):
    """A stop does not silence it: that is just when there is something to say."""

    Settings = SpeechSettings
    accepts = (Text,)
    moves = needs_halt = False

    def __init__(self, settings: SpeechSettings) -> None:
        super().__init__(settings)
        self._notices: dict[str, str] = {}  # the newest of each kind; they go before text
        self._texts: deque[str] = deque(maxlen=MOST_WAITING)
        self._waiting = asyncio.Event()
        self._said = ""
        self._is_mute = False

    async def open(self) -> None:
        self._notices.clear()
        self._texts.clear()
        if not shutil.which(self.settings.program):
            raise DeviceError(f"There is no {self.settings.program}. Run: sudo apt install espeak-ng")

    async def apply(self, command: Command) -> None:
        assert isinstance(command, Text)
        if command.text.strip():
            self._texts.append(command.text)
            self._waiting.set()

    def observe(self, event: Event) -> None:
        if isinstance(event, Notice) and event.name in self.settings.announce:
            self._notices["state" if event.name in STATES else event.name] = event.text or event.name
            self._waiting.set()

    async def watch(self) -> None:
        while True:
            await self._waiting.wait()
            if self._notices:
                await self._say(self._notices.pop(next(iter(self._notices))))
            elif self._texts:
                await self._say(self._texts.popleft())
            else:
                self._waiting.clear()

    async def stop(self) -> None:
        """Nothing moves."""

    async def close(self) -> None:
        """The program ends with `watch`."""

    def status(self) -> Json:
        warning = "Speech has no sound output. Connect a speaker, and add this user to the audio group."
        return {"said": self._said} | ({"warning": warning} if self._is_mute else {})

    async def _say(self, text: str) -> None:
        settings = self.settings
        self._said = text = text[:LONGEST_TEXT]
        # espeak-ng reads [[ as the start of phonemes, and a control character as a command.
        plain = "".join(letter if letter.isprintable() and letter not in "[]" else " " for letter in text)
        arguments = [settings.program, "-v", settings.voice, "-s", str(settings.words_per_minute), "-b", "1"]
        try:
            async with asyncio.timeout(3 + 60 * len(text) / settings.words_per_minute):  # a word a letter
                complaints = await process.run([*arguments, "--stdin"], plain + "\n", listen=True)
        except TimeoutError:
            raise DeviceError("Speech did not finish. Check the sound output.") from None
        except DeviceError as error:
            raise DeviceError(f"Speech {error}.") from None
        self._is_mute = b"\nerror: " in b"\n" + complaints  # with no sound output it still exits with 0
