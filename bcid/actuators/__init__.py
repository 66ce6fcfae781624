"""What every actuator shares: its interface, its task and the serial line."""
