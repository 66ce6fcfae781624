from bcid.cli.options import ConfigFile
from bcid.daemon.config import load_config
from bcid.daemon.setup import assemble
from bcid.daemon.state import chosen_profile


def command(config: ConfigFile) -> None:
    """Validate a configuration and its models, without touching a device."""
    loaded = load_config(config)
    setup = assemble(loaded, chosen_profile(loaded.state_dir, loaded.tables.daemon.profile))
    print(f"{config} is valid.")
    for name in loaded.decoders:
        decoder = setup.parts.decoders.get(name)
        if decoder is None:
            print(f"Still to do: calibrate the {name} decoder. Run: bcid calibrate -c {config}")
        elif warning := decoder.status().get("warning"):
            print(f"Warning from the {name} decoder: {warning}")
