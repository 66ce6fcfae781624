import asyncio
import contextlib
from pathlib import Path

from bcid.actuators.runner import ActuatorRunner
from bcid.backoff import describe
from bcid.cli.options import ConfigFile
from bcid.daemon.client import ask
from bcid.daemon.config import Table, read_spec
from bcid.daemon.locate import find_state_folder, read_toml
from bcid.errors import BcidError

DAEMON_PATIENCE_S = 1.0


def command(config: ConfigFile) -> None:
    """Send stop to every actuator. It needs no daemon, and ignores mistakes in the other tables."""
    stopped: set[str] = set()
    with contextlib.suppress(BcidError):
        status = ask(find_state_folder(config), {"do": "stop"}, DAEMON_PATIENCE_S)
        print("The running daemon has stopped its actuators and disarmed.")
        if config.resolve() == Path(status["config"]).resolve():  # a state folder may be another file's too
            stopped = {name for name, actuator in status["actuators"].items() if actuator["connected"]}
    tables = {key.lower(): value for key, value in read_toml(config).items()}.get("actuators")
    if not isinstance(tables, dict) or not tables:
        print(f"{config} has no [actuators.NAME] table, so there is nothing to stop.")
    elif failures := asyncio.run(_halt_all({n: t for n, t in tables.items() if n not in stopped}, config)):
        raise BcidError("\n".join(failures))


async def _halt_all(tables: dict[str, Table], config: Path) -> list[str]:
    outcomes = await asyncio.gather(*(_halt(name, table, config) for name, table in tables.items()))
    return [outcome for outcome in outcomes if outcome]


async def _halt(name: str, table: Table, config: Path) -> str | None:
    try:
        spec = read_spec("actuator", table, f"actuators.{name}", config.parent)
        actuator = spec.make(spec.settings)
        actuator.state_dir = find_state_folder(config)
        if actuator.needs_halt:
            await ActuatorRunner(actuator).halt()
        print(f"{name}: {'stopped' if actuator.needs_halt else 'nothing to stop'}")
    except Exception as error:
        return f"{name} could not be stopped: {describe(error)}"
    return None
