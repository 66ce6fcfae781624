"""The daemon: it joins the engine to the source, the actuators and the operator."""

import asyncio
import contextlib
import importlib
from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path

from bcid.backoff import describe
from bcid.commands import Order
from bcid.daemon import systemd
from bcid.daemon.buttons import Buttons
from bcid.daemon.config import Config, check_profile_name
from bcid.daemon.control_socket import control_socket
from bcid.daemon.crew import Crew
from bcid.daemon.hub import Handler, Item, Listener
from bcid.daemon.intake import Intake
from bcid.daemon.log import log
from bcid.daemon.memory import Memory
from bcid.daemon.outlets import Outlets
from bcid.daemon.services import Services
from bcid.daemon.setup import Setup, assemble, model_path
from bcid.daemon.state import chosen_profile, locked, profiles
from bcid.daemon.status import describe_parts, own_words, warnings_of
from bcid.engine import Engine
from bcid.errors import BcidError, InputError
from bcid.events import Button, Event, Failure, Json, Notice, Reading, SafetyChanged, StreamInfo, Tick
from bcid.safety import Output
from bcid.settings import Settings, suggest
from bcid.threads import in_thread

COUNTERS = ("samples", "ticks", "commands", "holds", "stops", "reconnects", "failures")
TICKS_BETWEEN_WARNINGS = 80


class Daemon:
    """The `Hub`. `load` gives the configuration, at the start and at each reload."""

    def __init__(self, load: Callable[[], Config], *, arm: bool = False) -> None:
        config = load()
        if arm and config.tables.safety.carries_person:
            raise InputError("With carries_person, --arm is refused. Have a person run `bcid ctl arm`.")
        self.state_dir = config.state_dir
        self.setup = assemble(config, chosen_profile(config.state_dir, config.tables.daemon.profile))
        self.engine = Engine(self.setup.parts)
        self.ready = asyncio.Event()
        self._load, self._arm_at_start = load, arm
        self._counters = Counter(dict.fromkeys(COUNTERS, 0))
        self._crew, self._memory = Crew(), Memory(self.state_dir)
        self._outlets = Outlets(self._crew, self._on_actuator, self._guard)
        self.runners = self._outlets.runners
        self._services = Services(self, self._crew)
        self._intake = self._new_intake()
        self._buttons = Buttons(self._on_button)
        self._listeners: list[Listener] = []
        self._verbs: dict[str, Handler] = {}
        self._pauses: list[str] = []
        self._reloading = asyncio.Lock()
        self._profiles = profiles(self.state_dir)
        self._battery: float | None = None
        self._headline = ""
        self._warned: dict[str, str] = {}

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
                    async with self._reloading:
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
            self.disarm("not armed since the calibration")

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
            name: own_words(control.view)
            | {
                "kind": specs[name].kind,
                "active": name not in board.suspended,
                "actuators": sorted(board.targets[name]),
            }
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
        self._arm_at_start = False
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
                self._emergency_stop("stopped by an operator", asked=True)
            case "reload":
                await self.reload()
            case "profile":
                await self.reload(name if isinstance(name := request.get("name"), str) else "")
            case _:
                return await (await self._handler(verb))(request)
        return self.status()

    async def reload(self, profile: str | None = None) -> None:
        """Disarm, and take up the configuration and the models anew. If they are bad, the old ones stay."""
        if profile is not None:
            check_profile_name(profile)
            if self._pauses:
                raise BcidError(f"Cannot change the profile: {self._pauses[0]}. Try again after that.")
        # In a task of its own, because a reload may end the service that asked for it.
        outcome: asyncio.Future[str | None] = asyncio.get_running_loop().create_future()
        self._crew.start(outcome, self._reload(profile, outcome), vital=False)
        if mistake := await asyncio.shield(outcome):
            raise InputError(f"{mistake}\nThe old configuration stays in use.")

    async def _handler(self, verb: str) -> Handler:
        if verb.startswith("calibrat") and "calibration" not in self._services.running:
            module = await in_thread(lambda: importlib.import_module("bcid.daemon.calibration"))
            if "calibration" not in self._services.running:
                await self._services.add("calibration", module.Calibration(Settings()))
        if verb not in self._verbs:
            known = ["status", "arm", "disarm", "stop", "reload", "profile", *self._verbs]
            cure = "Add [panel] to the configuration." if verb == "link" else suggest(verb[:40], known)
            raise InputError(f"The daemon cannot '{verb:.40}'. {cure}")
        return self._verbs[verb]

    async def _start(self) -> None:
        self._buttons.become(self.config.tables.buttons)
        self._memory.recall(self.engine.board, self.profile)
        if self._memory.was_armed:
            self.engine.gate.raise_alert("Disarmed: bcid ended while it was armed, and has restarted")
        self._crew.start("saver", self._memory.saver.run())
        self._crew.start("watchdog", systemd.feed_watchdog())
        await self._outlets.become(self.setup.actuators)
        await self._services.become(self.setup.services)
        self._start_intake()
        if self._arm_at_start:
            self._crew.start("arm", self._arm_once(), vital=False)
        log.info("ready", source=self.config.source.kind, profile=self.profile)
        self._log_new_warnings()
        systemd.notify("READY=1")
        self.ready.set()
        self._flush()

    async def _shut_down(self) -> None:
        self.finish()
        self.disarm("bcid is shutting down", asked=self._crew.error is None)
        systemd.notify("STOPPING=1")
        await self._crew.dismiss(*self.runners.values())
        await self._crew.dismiss(self._intake, "watch")
        self._buttons.become({})
        self._memory.keep(self.engine.board)
        await self._services.become({})
        await self._crew.dismiss_all()
        log.info("stopped")

    async def _arm_once(self) -> None:
        await self._outlets.tried()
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
                await self._outlets.tried()  # or a fast replay would be over before they connect
            await intake.run()

        self._crew.start(self._intake, read(self._intake))
        self._crew.start("watch", self._intake.watch())

    async def _reload(self, profile: str | None, outcome: asyncio.Future[str | None]) -> None:
        async with self._reloading:
            before = self.setup
            self.disarm("reloaded")
            try:
                await self._switch_to(await in_thread(lambda: self._prepare(profile)))
            except Exception as error:
                log.error("reload failed", detail=describe(error))
                if self.setup is not before:  # it got as far as a pin or a port that was taken
                    await self._switch_to(before)
                outcome.set_result(describe(error))
            else:
                log.info("reloaded", profile=self.profile)
                outcome.set_result(None)

    def _prepare(self, profile: str | None) -> Setup:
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
        self._profiles = profiles(self.state_dir)
        return setup

    async def _switch_to(self, setup: Setup) -> None:
        if self._crew.finished.is_set():
            return
        same_source = setup.source is self.setup.source
        if not same_source:
            await self._crew.dismiss(self._intake, "watch")
        info, engine = self.info, Engine(setup.parts)
        engine.paused, engine.gate.reason = bool(self._pauses), "reloaded"
        self._memory.keep(self.engine.board)
        self.setup, self.engine = setup, engine
        self._memory.recall(engine.board, self.profile)
        if same_source:
            self._intake.use(engine, info)
        else:
            self._intake, self._battery = self._new_intake(), None
            self._start_intake()
        await self._outlets.become(setup.actuators)
        self._buttons.become(setup.config.tables.buttons)
        added = {name: s for name, s in self._services.running.items() if name == "calibration"}
        await self._services.become({**setup.services, **added})
        self._flush()

    def _emergency_stop(self, reason: str, *, asked: bool) -> None:
        self._arm_at_start = False
        self._counters["stops"] += 1
        self.engine.emergency_stop(reason, asked=asked)
        self._flush()
        if self._pauses and "calibration_cancel" in self._verbs:  # its cues may flicker
            self._crew.start(object(), self.ask({"do": "calibration_cancel"}), vital=False)

    def _guard(self) -> None:
        self._intake.check()
        if self.engine.gate.state != "disarmed" and (switch := self._buttons.emergency()):
            self._on_button(switch, False)  # in case its edge was missed

    def _on_button(self, name: str, closed: bool) -> None:
        role = self._buttons.settings[name].role
        if role == "switch":
            self.tell(Button(self.t, name, closed))
        elif role == "stop" and not closed:
            self._emergency_stop(f"the emergency switch '{name}' opened", asked=False)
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
        self._outlets.deliver(self.engine.present_state(), only=name)

    def _flush(self) -> None:
        """Carry out what the engine has put out."""
        outputs = self.engine.take()
        self._outlets.deliver(outputs)
        for output in outputs:
            self._note(output)
            self._publish(output)
        gate, intake = self.engine.gate, self._intake
        self._memory.note(self.profile, armed=gate.state != "disarmed" or gate.alert is not None)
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

    def _note(self, event: Output) -> None:
        match event:
            case Order():
                self._counters["commands"] += 1
            case Tick():
                self._counters["ticks"] += 1
                self._memory.keep(self.engine.board)
                if self._counters["ticks"] % TICKS_BETWEEN_WARNINGS == 0:
                    self._log_new_warnings()
            case Reading(name="battery"):
                self._battery = event.value
            case SafetyChanged():
                log.info("safety", state=event.state, reason=event.reason)
                self._counters["holds"] += event.state == "held"
                self._intake.changed.set()
            case Failure():
                log.error("failure", part=event.part, detail=event.error)
                self._counters["failures"] += 1
            case Notice(name="alert" | "help"):
                log.warning(event.name, detail=event.text)
                self._intake.changed.set()

    def _log_new_warnings(self) -> None:
        """Once for each spell, since a warning's figures may change while its cause stays."""
        before, self._warned = self._warned, warnings_of(self.setup)
        for part in self._warned.keys() - before.keys():
            log.warning("warning", part=part, detail=self._warned[part])
