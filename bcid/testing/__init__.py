"""The tests that every actuator must pass. Plugin authors subclass `ActuatorContract`; it needs pytest."""

import pytest

pytest.register_assert_rewrite("bcid.testing.contract", "bcid.testing.bench")

from bcid.testing.bench import Bench, StandIn, to_toml  # noqa: E402
from bcid.testing.contract import ActuatorContract  # noqa: E402

__all__ = ["ActuatorContract", "Bench", "StandIn", "to_toml"]
