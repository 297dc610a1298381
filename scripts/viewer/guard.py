"""Who may ask: a page that has the token, and that came from this very address."""

import secrets
from collections.abc import Awaitable, Callable
from dataclasses import dataclass

from fastapi import Request, Response
from fastapi.responses import PlainTextResponse

HOST = "127.0.0.1"
_HEADERS = {
    # Plotly sets styles from its script, and makes its pictures as data and blobs.
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self' 'unsafe-inline'; "
        "img-src 'self' data: blob:; connect-src 'self'; base-uri 'none'; form-action 'none'; "
        "frame-ancestors 'none'"
    ),
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
    "Cross-Origin-Resource-Policy": "same-origin",
}


@dataclass(frozen=True)
class Guard:
    """Another site can make a browser send requests here, or give its own name this address."""

    port: int
    token: str

    @property
    def address(self) -> str:
        return f"http://{HOST}:{self.port}/?token={self.token}"

    def _objection(self, request: Request) -> str:
        host = request.headers.get("host", "")
        if host not in (f"{HOST}:{self.port}", f"localhost:{self.port}"):
            return "This server answers only to its own address."
        if request.headers.get("origin", f"http://{host}") != f"http://{host}":
            return "This server answers only to its own page."
        token = request.query_params.get("token", "")
        if not secrets.compare_digest(token.encode(errors="replace"), self.token.encode()):
            return "Open the whole address that shakespec printed, with its token."
        return ""

    async def __call__(
        self, request: Request, answer: Callable[[Request], Awaitable[Response]]
    ) -> Response:
        objection = self._objection(request)
        response = PlainTextResponse(objection, 403) if objection else await answer(request)
        response.headers.update(_HEADERS)
        response.headers.setdefault("Cache-Control", "no-store")
        return response
