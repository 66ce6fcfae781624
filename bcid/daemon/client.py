"""Asks a running daemon, over the socket in its state folder: one line of JSON each way."""

import json
import os
import socket
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from bcid.errors import BcidError, InputError

SOCKET_NAME = "control.sock"
PATIENCE_S = 30.0


class NoDaemonError(BcidError):
    pass


@contextmanager
def socket_address(state_dir: Path) -> Iterator[str]:
    """A socket's path may have only 107 bytes, so a deep folder is reached through a descriptor."""
    if len(os.fsencode(state_dir / SOCKET_NAME)) < 100:
        yield str(state_dir / SOCKET_NAME)
        return
    folder = os.open(state_dir, os.O_PATH)
    try:
        yield f"/proc/self/fd/{folder}/{SOCKET_NAME}"
    finally:
        os.close(folder)


def ask(state_dir: Path, request: dict[str, Any], patience_s: float = PATIENCE_S) -> dict[str, Any]:
    """NoDaemonError if none is running; another BcidError if it refuses."""
    try:
        with socket.socket(socket.AF_UNIX) as link, socket_address(state_dir) as address:
            link.settimeout(patience_s)
            link.connect(address)
            link.sendall(json.dumps(request).encode() + b"\n")
            with link.makefile("rb") as replies:
                reply = json.loads(replies.readline())
    except (FileNotFoundError, ConnectionRefusedError, NotADirectoryError):
        raise NoDaemonError(f"No daemon is running on {state_dir}. Start one with `bcid run`.") from None
    except PermissionError:
        raise BcidError(f"You may not use {state_dir}. Join the daemon's group, or use sudo.") from None
    except (OSError, ValueError):
        raise BcidError(f"The daemon on {state_dir} did not answer. See its log.") from None
    if "error" in reply:
        raise (InputError if reply.get("bad_input") else BcidError)(reply["error"])
    answer: dict[str, Any] = reply["answer"]
    return answer
