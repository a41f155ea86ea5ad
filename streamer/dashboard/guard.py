"""Who may talk to the dashboard: its own page, and on the network only with the password."""

import secrets
from base64 import b64encode

from aiohttp import web
from aiohttp.typedefs import Handler, Middleware

from streamer.mqtt.address import DEFAULT_USER

LOOPBACK_NAMES = ("127.0.0.1", "localhost", "[::1]")
HEADERS = {
    "Content-Security-Policy": "default-src 'self'; style-src 'self' 'unsafe-inline'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-cache",
}


def _is_from_elsewhere(request: web.Request) -> bool:
    headers = request.headers
    follows_link = request.method == "GET" and request.path == "/"
    if headers.get("Sec-Fetch-Site", "none") not in ("same-origin", "none") and not follows_link:
        return True
    return "Origin" in headers and headers["Origin"].partition("://")[2] != request.host


def guard(password: str | None) -> Middleware:
    expected = b"Basic " + b64encode(f"{DEFAULT_USER}:{password}".encode())

    @web.middleware
    async def check(request: web.Request, handler: Handler) -> web.StreamResponse:
        # Another site can point its own name at 127.0.0.1, and is then the same origin.
        is_misnamed = not password and (request.host.rpartition(":")[0] or request.host) not in LOOPBACK_NAMES
        if is_misnamed or _is_from_elsewhere(request):
            raise web.HTTPForbidden(text="Open the dashboard at the address that the gateway printed.")
        given = request.headers.get("Authorization", "").encode(errors="replace")
        if password and not secrets.compare_digest(given, expected):
            raise web.HTTPUnauthorized(
                headers={"WWW-Authenticate": 'Basic realm="gait-streamer"'},
                text=f"Sign in as {DEFAULT_USER}, with the password in the gateway's data folder.",
            )
        return await handler(request)

    return check


async def add_headers(request: web.Request, response: web.StreamResponse) -> None:
    response.headers.update(HEADERS)
