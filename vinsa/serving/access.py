"""Who may connect: the token, and the origin of a web page."""

import hmac
import ipaddress
from collections.abc import Collection
from http import HTTPStatus
from urllib.parse import parse_qs, urlsplit

from websockets.http11 import Request

TOKEN_VARIABLE = "VINSA_TOKEN"


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def refusal(request: Request, token: str | None, origins: Collection[str]) -> tuple[HTTPStatus, str] | None:
    """Return the status and the reason with which a request is refused, if it is."""
    if token and not any(hmac.compare_digest(_as_bytes(each), _as_bytes(token)) for each in _tokens(request)):
        return HTTPStatus.UNAUTHORIZED, "This server needs its token, as a bearer header or as ?token=.\n"
    hosts = request.headers.get_all("Host")
    if not all(_is_allowed(origin, origins, hosts, bool(token)) for origin in request.headers.get_all("Origin")):
        return HTTPStatus.FORBIDDEN, "Pages of this origin are refused. Start the server with --allow-origin.\n"
    return None


def _as_bytes(text: str) -> bytes:
    return text.encode(errors="surrogateescape")


def _tokens(request: Request) -> list[str]:
    _, _, query = request.path.partition("?")
    headers = [header.partition(" ") for header in request.headers.get_all("Authorization")]
    bearers = [value.strip() for scheme, _, value in headers if scheme.lower() == "bearer"]
    return bearers + parse_qs(query.replace("+", "%2B")).get("token", [])


def _is_allowed(origin: str, allowed: Collection[str], hosts: list[str], has_token: bool) -> bool:
    if "*" in allowed or origin.lower() in [each.lower().rstrip("/") for each in allowed]:
        return True
    # Some libraries give the server's own address as their origin. A name could be a page's that was pointed here,
    # but such a page has no token.
    try:
        page = urlsplit(origin if "//" in origin else f"//{origin}")
        if has_token:
            return [page.hostname] == [urlsplit(f"//{host}").hostname for host in hosts]
        if page.hostname != "localhost":
            ipaddress.ip_address(page.hostname or "")
    except ValueError:
        return False
    return [page.netloc] == hosts
