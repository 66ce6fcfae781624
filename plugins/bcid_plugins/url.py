"""An address in the configuration. It may hold a secret, so no message ever repeats it."""

from collections.abc import Callable
from urllib.parse import urlsplit


def url_check(*schemes: str) -> Callable[[str], str]:
    def check(url: str) -> str:
        try:
            parts = urlsplit(url)
            if parts.scheme in schemes and parts.hostname and parts.port != 0 and "{" not in parts.netloc:
                return url
        except ValueError:
            pass
        raise ValueError(f"give a whole address, such as {schemes[0]}://localhost:8000/path.")

    return check


def host_of(url: str) -> str:
    return urlsplit(url).netloc.rpartition("@")[2]
