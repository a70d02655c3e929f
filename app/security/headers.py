"""Response headers that keep a browser from running anything but the dashboard's own files."""

from starlette.datastructures import MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.security.access import route_path

NO_FRAMES = "frame-ancestors 'none'"
CONTENT_POLICY = "; ".join(
    [
        "default-src 'self'",
        "style-src 'self' 'unsafe-inline'",  # the chart and layout libraries set styles on elements
        "img-src 'self' data: blob:",
        "worker-src 'self' blob:",
        "object-src 'none'",
        "base-uri 'none'",
        "form-action 'self'",
        NO_FRAMES,
    ]
)
ALWAYS = {
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
}


class BrowserHeaders:
    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                headers.update(ALWAYS)
                # FastAPI's page for the schema is an inline script that loads Swagger UI from a CDN.
                headers["Content-Security-Policy"] = NO_FRAMES if route_path(scope) == "/docs" else CONTENT_POLICY
            await send(message)

        await self._app(scope, receive, send_with_headers)
