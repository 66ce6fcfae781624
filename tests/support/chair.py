"""The blink-driven chair, on the terminals `headset` and `board` in a folder."""


def chair_tables(folder):
    return f"""
[source]
kind = "thinkgear"
port = "{folder}/headset"
[decoders.blink]
[decoders.attention]
use = "esense"
[controls.chair]
kind = "blink-drive"
actuator = "base"
attention_threshold = 60
[actuators.base]
kind = "arduino"
port = "{folder}/board"
"""
