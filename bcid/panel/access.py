"""Who may use the panel: the token, and the checks that keep other sites out."""

import hmac
import ipaddress
import re
import secrets
import socket
from collections.abc import Iterable
from pathlib import Path

from aiohttp import web

from bcid.errors import InputError
from bcid.files import replacing
from bcid.text import read_text

TOKEN_FILE = "panel-token"
COOKIE_S = 400 * 86400  # the longest that browsers allow
_TOKEN = re.compile(r"[A-Za-z0-9_-]{22,128}")
_HOST = re.compile(r"(?:\[(?P<v6>[0-9a-f:.]+)\]|(?P<name>[a-z0-9_.-]+?)\.?)(?::[0-9]{1,5})?")

HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
        "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'"
    ),
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "DENY",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-cache, private",
    "Server": "bcid",
}


def _address(host: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        return ipaddress.ip_address(host)
    except ValueError:
        return None


def is_loopback(host: str) -> bool:
    address = _address(host)
    return address.is_loopback if address else host == "localhost"


def local_name() -> str:
    """What this computer answers to on the home network, by mDNS."""
    return f"{socket.gethostname().partition('.')[0].lower()}.local"


def keep_token(state_dir: Path) -> str:
    """Made on first use. Deleting its file shuts out every phone at the next start."""
    path = state_dir / TOKEN_FILE
    if not path.exists():
        with replacing(path) as file:
            file.write(f"{secrets.token_urlsafe(24)}\n".encode())
    if not _TOKEN.fullmatch(token := read_text(path).strip()):
        raise InputError(f"{path} does not hold a token. Delete it, and bcid makes a new one.")
    return token


class Guard:
    """With no token it serves this computer alone, so only a loopback name may stand in `Host`."""

    def __init__(self, token: str | None, names: Iterable[str] = ()) -> None:
        self.token = token
        self._names = {*names, local_name(), local_name().removesuffix(".local")}
        self.refusals = 0

    def check(self, request: web.Request) -> None:
        """Raises the answer for a request that may not go on."""
        host = request.headers.get("Host", "").lower()
        if not self._is_ours(host):
            raise self._refusal(
                web.HTTPForbidden, "The panel does not answer to this name. Add it to `hosts` in [panel]."
            )
        origin = request.headers.get("Origin")
        acts = request.method not in ("GET", "HEAD") or "Upgrade" in request.headers
        if (acts or origin is not None) and origin not in (f"http://{host}", f"https://{host}"):
            raise self._refusal(web.HTTPForbidden, "Only the panel's own page may do this.")
        if self.token:
            self._check_token(request, self.token)

    def _is_ours(self, host: str) -> bool:
        if not (match := _HOST.fullmatch(host)):
            return False
        name = match["v6"] or match["name"]
        # Another site can point its own name at us, but cannot serve its page from our address.
        return is_loopback(name) or bool(self.token and (name in self._names or _address(name)))

    def _check_token(self, request: web.Request, token: str) -> None:
        def is_right(offer: str) -> bool:
            return offer.isascii() and hmac.compare_digest(offer, token)

        cookie = f"bcid-{request.headers['Host'].rpartition(':')[2].strip('[]')}"  # cookies ignore ports
        if request.path == "/" and is_right(request.query.get("token", "")):
            # The link is swapped for a cookie, so the token does not stay in the address bar.
            welcome = web.HTTPSeeOther("/")
            welcome.set_cookie(cookie, token, max_age=COOKIE_S, httponly=True, samesite="Lax")
            raise welcome
        bearer = request.headers.get("Authorization", "").removeprefix("Bearer ")
        if not is_right(request.cookies.get(cookie, "")) and not is_right(bearer):
            refusal = self._refusal(
                web.HTTPUnauthorized,
                "This panel needs its link. On the computer that runs bcid, run `bcid ctl link` "
                "and scan the QR code.",
            )
            refusal.headers["WWW-Authenticate"] = "Bearer"
            raise refusal

    def _refusal(self, kind: type[web.HTTPClientError], words: str) -> web.HTTPClientError:
        self.refusals += 1
        return kind(text=f"{words}\n")
