"""Socket options for a link that carries commands."""

import socket
import struct

# Otherwise the kernel goes on trying after `close`, and delivers an old command when the network returns.
DROP_UNSENT = socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0)
NO_DELAY = socket.IPPROTO_TCP, socket.TCP_NODELAY, 1
