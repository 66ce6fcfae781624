"""The daemon: it joins the engine to the source, the actuators and the operator."""

import asyncio
import contextlib
import json
import re
from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path

from bcid.actuators.runner import ActuatorRunner
from bcid.backoff import describe
from bcid.commands import Order
from bcid.daemon import systemd
from bcid.daemon.buttons import Buttons
from bcid.daemon.config import PROFILE_NAME, Config
from bcid.daemon.control_socket import control_socket
from bcid.daemon.crew import Crew
from bcid.daemon.hub import Handler, Item, Listener
from bcid.daemon.intake import Intake
from bcid.daemon.log import log
from bcid.daemon.services import Services
from bcid.daemon.setup import Setup, assemble, model_path
from bcid.daemon.state import Saver, chosen_profile, locked, profiles
from bcid.daemon.status import describe_parts, own_words
from bcid.engine import Engine
from bcid.errors import BcidError, InputError
from bcid.events import Button, Event, Failure, Json, Notice, Reading, SafetyChanged, StreamInfo, Tick
from bcid.settings import Settings, suggest
from bcid.threads import in_thread

COUNTERS = ("samples", "ticks", "commands", "holds", "reconnects", "failures")


class Daemon:
    """The `Hub`. `load` gives the configuration, at the start and at each reload."""

    def __init__(self, load: Callable[[], Config], *, arm: bool = False) -> None:
        config = load()
        if arm and config.tables.safety.carries_person:
            raise InputError("With carries_person, --arm is refused. Have a person run `bcid ctl arm`.")
        self.state_dir = config.state_dir
        self.setup = assemble(config, chosen_profile(config.state_dir, config.tables.daemon.profile))
        self.engine = Engine(self.setup.parts)
        self.runners: dict[str, ActuatorRunner] = {}
        self.ready = asyncio.Event()
        self._load, self._arm_at_start = load, arm
        self._counters = Counter(dict.fromkeys(COUNTERS, 0))
        self._crew, self._saver = Crew(), Saver()
        self._services = Services(self, self._crew)
        self._intake = self._new_intake()
        self._buttons = Buttons(config.tables.buttons, self._on_button)
        self._listeners: list[Listener] = []
        self._verbs: dict[str, Handler] = {}
        self._pauses: list[str] = []
        self._reloading = asyncio.Lock()
        self._profiles = profiles(self.state_dir)
        self._battery: float | None = None
        self._memories = self._headline = ""

    @property
    def profile(self) -> str:
        return self.setup.profile

    @property
    def config(self) -> Config:
        return self.setup.config

    @property
    def info(self) -> StreamInfo | None:
        return self.engine.info

    @property
    def t(self) -> float:
        return self.engine.t

    async def run(self) -> None:
        """Until `finish` is called or a replay ends. The motors are stopped before anything else."""
        with locked(self.state_dir):
            async with control_socket(self.state_dir, self.ask):
                try:
                    await self._start()
                    await self._crew.finished.wait()
                finally:
                    await self._shut_down()
        if self._crew.error:
            raise self._crew.error

    def finish(self) -> None:
        self._crew.finished.set()

    @contextlib.contextmanager
    def listening(self, listener: Listener) -> Iterator[None]:
        if self.info:
            listener(self.info)
        self._listeners = [*self._listeners, listener]
        try:
            yield
        finally:
            self._listeners = [other for other in self._listeners if other is not listener]

    @contextlib.contextmanager
    def answering(self, verb: str, handler: Handler) -> Iterator[None]:
        self._verbs[verb] = handler
        try:
            yield
        finally:
            del self._verbs[verb]

    @contextlib.contextmanager
    def paused(self, reason: str) -> Iterator[None]:
        self._pauses.append(reason)
        self.engine.paused = True
        self.disarm(reason)
        try:
            yield
        finally:
            self._pauses.remove(reason)
            self.engine.paused = bool(self._pauses)
            self.disarm(f"not armed since {reason}")

    def status(self) -> Json:
        return describe_parts(self.setup, self.engine, self._intake, self.runners, self._battery) | {
            "profiles": sorted({*self._profiles, self.profile}),
            "services": self._services.status(),
            "counters": dict(self._counters),
            "gauges": {"tasks": len(asyncio.all_tasks())},
        }

    def views(self) -> Json:
        specs, board = self.config.controls, self.engine.board
        return {
            name: own_words(control.view) | {"kind": specs[name].kind, "active": name not in board.suspended}
            for name, control in board.controls.items()
        }

    def model_path(self, decoder: str) -> Path:
        return model_path(self.config, self.profile, decoder)

    def mark(self, text: str, duration: float = 0.0, at: float | None = None) -> None:
        self._intake.mark(text, duration, at)

    def tell(self, event: Event) -> None:
        self._guard()
        self.engine.tell(event)
        self._flush()

    def arm(self) -> None:
        self._guard()
        if self._pauses or self._reloading.locked() or self._crew.finished.is_set():
            raise BcidError(f"Cannot arm: {[*self._pauses, 'the daemon is busy'][0]}. Try again after that.")
        if switch := self._buttons.emergency():
            raise BcidError(
                f"Cannot arm: the emergency switch '{switch}' is open. Close it, or mend its wire."
            )
        for name, runner in self.runners.items():
            if runner.actuator.moves and not runner.connected:
                raise BcidError(f"Cannot arm: '{name}' is not connected. {runner.detail}")
        self.engine.gate.arm()
        self._flush()

    def disarm(self, reason: str, *, asked: bool = True) -> None:
        self.engine.gate.disarm(reason, asked=asked)
        self._flush()

    async def ask(self, request: Json) -> Json:
        match verb := str(request.get("do")):
            case "status":
                pass
            case "arm":
                self.arm()
            case "disarm":
                self.disarm("disarmed by an operator")
            case "stop":
                self.engine.emergency_stop("stopped by an operator", asked=True)
                self._flush()
            case "reload":
                await self.reload()
            case "profile":
                await self.reload(str(request.get("name", "")))
            case _:
                return await (await self._handler(verb))(request)
        return self.status()

    async def reload(self, profile: str | None = None) -> None:
        """Disarm, and take up the configuration and the models anew. If they are bad, the old ones stay."""
        if profile is not None and not re.fullmatch(PROFILE_NAME, profile):
            raise InputError("A profile's name has up to 40 letters, digits, spaces, dots and dashes.")
        if profile is not None and self._pauses:
            raise BcidError(f"Cannot change the profile: {self._pauses[0]}. Try again after that.")
        # In a task of its own, because a reload may end the service that asked for it.
        outcome: asyncio.Future[BcidError | None] = asyncio.get_running_loop().create_future()
        self._crew.start(outcome, self._reload(profile, outcome), vital=False)
        if error := await asyncio.shield(outcome):
            raise error

    async def _handler(self, verb: str) -> Handler:
        if verb.startswith("calibrat") and "calibration" not in self._services.running:
            from bcid.daemon.calibration import Calibration

            await self._services.add("calibration", Calibration(Settings()))
        if verb not in self._verbs:
            known = ["status", "arm", "disarm", "stop", "reload", "profile", *self._verbs]
            cure = "Add [panel] to the configuration." if verb == "link" else suggest(verb[:40], known)
            raise InputError(f"The daemon cannot '{verb:.40}'. {cure}")
        return self._verbs[verb]

    async def _start(self) -> None:
        self._buttons.open()
        self._recall()
        if self._saver.read(self.state_dir / "state.json").get("armed"):
            self.engine.gate.raise_alert("Disarmed: bcid ended while it was armed, and has restarted")
        self._crew.start(self._saver, self._saver.run())
        self._crew.start("watchdog", systemd.feed_watchdog())
        await self._connect_actuators()
        await self._services.become(self.setup.services)
        self._start_intake()
        if self._arm_at_start:
            self._crew.start("arm", self._arm_once(), vital=False)
        log.info("ready", source=self.config.source.kind, profile=self.profile)
        systemd.notify("READY=1")
        self.ready.set()
        self._flush()

    async def _shut_down(self) -> None:
        self.finish()
        self.disarm("bcid is shutting down")
        systemd.notify("STOPPING=1")
        await self._crew.dismiss(*self.runners.values(), self._intake, "watch")
        self._buttons.close()
        self._remember()
        await self._services.become({})
        await self._crew.dismiss_all()
        log.info("stopped")

    async def _actuators_tried(self) -> None:
        for runner in list(self.runners.values()):
            await runner.tried.wait()

    async def _arm_once(self) -> None:
        await self._actuators_tried()
        try:
            if self._arm_at_start:
                self.arm()
        except BcidError as error:
            log.warning("not armed", detail=str(error))

    def _new_intake(self) -> Intake:
        return Intake(self.setup.source, self.engine, self._publish, self._flush, self._counters)

    def _start_intake(self) -> None:
        async def read(intake: Intake) -> None:
            if not intake.source.live:
                await self._actuators_tried()  # or a fast replay would be over before they connect
            await intake.run()

        self._crew.start(self._intake, read(self._intake))
        self._crew.start("watch", self._intake.watch())

    async def _connect_actuators(self) -> None:
        wanted = self.setup.actuators
        old = [name for name, runner in self.runners.items() if wanted.get(name) is not runner.actuator]
        await self._crew.dismiss(*(self.runners.pop(name) for name in old))
        for name in wanted:
            if name not in self.runners:
                self._add_runner(name)

    def _add_runner(self, name: str) -> None:
        runner = ActuatorRunner(self.setup.actuators[name], lambda: self._on_actuator(name), self._guard)
        self.runners[name] = runner
        self._crew.start(runner, runner.run())

    async def _reload(self, profile: str | None, outcome: asyncio.Future[BcidError | None]) -> None:
        async with self._reloading:
            try:
                self.disarm("reloaded")
                self._remember()
                setup = await in_thread(lambda: self._prepare(profile))
                await self._switch_to(setup)
            except BcidError as error:
                log.error("reload failed", detail=str(error))
                outcome.set_result(error)
            else:
                log.info("reloaded", profile=self.profile)
                outcome.set_result(None)

    def _prepare(self, profile: str | None) -> Setup:
        try:
            config = self._load()
            if config.state_dir.resolve() != self.state_dir.resolve():
                raise InputError("A new state_dir takes a restart.")
            configured = config.tables.daemon.profile
            edited = configured if configured != self.config.tables.daemon.profile else None
            setup = assemble(config, profile or edited or self.profile, self.setup)
            if self.info and setup.source is self.setup.source:
                Engine(setup.parts).start(self.info)
            if profile:
                (self.state_dir / "profiles" / profile).mkdir(mode=0o700, parents=True, exist_ok=True)
        except Exception as error:
            raise InputError(f"{describe(error)}\nThe old configuration stays in use.") from error
        self._profiles = profiles(self.state_dir)
        return setup

    async def _switch_to(self, setup: Setup) -> None:
        if setup.config.tables.buttons != self._buttons.settings:
            self._swap_buttons(Buttons(setup.config.tables.buttons, self._on_button))
        same_source = setup.source is self.setup.source
        if not same_source:
            await self._crew.dismiss(self._intake, "watch")
        info, engine = self.info, Engine(setup.parts)
        engine.paused, engine.gate.reason = bool(self._pauses), "reloaded"
        self._remember()
        self.setup, self.engine = setup, engine
        self._recall()
        self._save_state()
        if same_source:
            self._intake.use(engine)
            if info:
                engine.start(info)
                self._publish(info)
        else:
            self._intake, self._battery = self._new_intake(), None
            self._start_intake()
        await self._connect_actuators()
        added = {name: s for name, s in self._services.running.items() if name == "calibration"}
        await self._services.become({**setup.services, **added})

    def _swap_buttons(self, buttons: Buttons) -> None:
        self._buttons.close()
        try:
            buttons.open()
            self._buttons = buttons
        except InputError as error:
            self._buttons.open()
            raise InputError(f"{error}\nThe old configuration stays in use.") from error

    def _guard(self) -> None:
        self._intake.check()
        if self.engine.gate.state != "disarmed" and (switch := self._buttons.emergency()):
            self._on_button(switch, False)  # in case its edge was missed

    def _on_button(self, name: str, closed: bool) -> None:
        role = self._buttons.settings[name].role
        if role == "switch":
            self.tell(Button(self.t, name, closed))
        elif role == "stop" and not closed:
            self.engine.emergency_stop(f"the emergency switch '{name}' opened", asked=False)
            self._flush()
        elif role == "arm" and closed:
            try:
                self.arm()
            except BcidError as error:
                log.warning("not armed", detail=str(error))

    def _on_actuator(self, name: str) -> None:
        runner, gate = self.runners[name], self.engine.gate
        if not runner.connected:
            log.warning("waiting for an actuator", actuator=name, detail=runner.detail)
            if runner.actuator.moves and gate.state != "disarmed":
                self.disarm(f"the actuator '{name}' failed: {runner.detail}", asked=False)
            return
        log.info("actuator connected", actuator=name)
        for output in self.engine.present_state():
            if not isinstance(output, Order):
                runner.observe(output)
            elif output.actuator == name:
                runner.send(output.command)

    def _flush(self) -> None:
        """Carry out what the engine has put out. Orders go first; they only wake their actuators' tasks."""
        outputs = self.engine.take()
        for output in outputs:
            if isinstance(output, Order) and output.actuator in self.runners:
                self.runners[output.actuator].send(output.command)
                self._counters["commands"] += 1
        for output in outputs:
            if isinstance(output, Event):
                self._note(output)
                for runner in self.runners.values():
                    runner.observe(output)
            self._publish(output)
        gate, intake = self.engine.gate, self._intake
        headline = f"{gate.state}: {gate.reason}. Source: {intake.detail}"
        if headline != self._headline and self.ready.is_set():
            self._headline = headline
            systemd.notify(f"STATUS={headline}")

    def _publish(self, item: Item) -> None:
        for listener in self._listeners:
            try:
                listener(item)
            except Exception as error:
                log.error("a listener failed", detail=describe(error))

    def _note(self, event: Event) -> None:
        match event:
            case Tick():
                self._counters["ticks"] += 1
                self._remember()
            case Reading(name="battery"):
                self._battery = event.value
            case SafetyChanged():
                log.info("safety", state=event.state, reason=event.reason)
                self._counters["holds"] += event.state == "held"
                self._arm_at_start = False
                self._intake.changed.set()
                self._save_state()
            case Failure():
                log.error("failure", part=event.part, detail=event.error)
                self._counters["failures"] += 1
            case Notice(name="alert" | "help"):
                log.warning(event.name, detail=event.text)
                self._intake.changed.set()

    def _save_state(self) -> None:
        armed = self.engine.gate.state != "disarmed"
        self._saver.save(self.state_dir / "state.json", {"armed": armed, "profile": self.profile})

    @property
    def _memory_file(self) -> Path:
        return self.state_dir / "profiles" / self.profile / "controls.json"

    def _recall(self) -> None:
        self._recalled = self._saver.read(self._memory_file).get("controls", {})
        self.engine.board.recall(self._recalled)
        self._memories = json.dumps(self.engine.board.memories())

    def _remember(self) -> None:
        memories = self.engine.board.memories()
        if memories and (text := json.dumps(memories)) != self._memories:
            self._memories = text
            self._saver.save(self._memory_file, {"controls": self._recalled | json.loads(text)})
