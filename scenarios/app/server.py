"""Serving a Solara page, offline and without telemetry."""

import contextlib
import errno
import os
import signal
import socket
import threading
import warnings
from collections.abc import Callable
from importlib.util import find_spec

PAGE = "scenarios.app.page"
SCENARIO_VARIABLE = "FOODWEB_APP_SCENARIO"
MAX_UPLOAD_BYTES = 50_000_000
EXTRA = ("solara", "ipyvuetify", "altair", "uvicorn", "starlette")

SOLARA_SETTINGS = {
    "SOLARA_MODE": "production",  # The development mode reports to solara.dev.
    "SOLARA_TELEMETRY_MIXPANEL_ENABLE": "false",
    "SOLARA_TELEMETRY_SERVER_USER_ID": "none",
    # Scripts and fonts come from the solara-assets package. One that it lacks is not fetched.
    "SOLARA_ASSETS_PROXY": "true",
    "SOLARA_ASSETS_CDN": "offline:",
    "SOLARA_CHECK_HOOKS": "off",  # It warns about Mesa 3.3's own components.
    "SOLARA_KERNEL_CULL_TIMEOUT": "1h",
    "SOLARA_THEME_SHOW_BANNER": "false",
    "SOLARA_THEME_LOADER": "plain",
    "SOLARA_THEME_TITLE": "Food webs",
}


def require_extra() -> None:
    """Refuse to start without the packages that the app needs."""
    if missing := [name for name in EXTRA if find_spec(name) is None]:
        raise ValueError(
            f"the app needs the 'app' extra ({missing[0]} is not installed). In the project's "
            'folder, run: pip install ".[app]"'
        )


def listen(host: str, port: int) -> socket.socket:
    """A listening socket. Port 0 takes any free one."""
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        return socket.create_server((host, port), family=family)
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            raise ValueError(
                f"port {port} is in use; choose another with --port, or any free one with --port 0"
            ) from None
        raise ValueError(f"cannot listen on {host}, port {port}: {error.strerror}") from None


def serve(listener: socket.socket, ready: Callable[[str], None], *, page: str = PAGE) -> None:
    """Serve a page until interrupted. ``ready`` is given its address once it answers."""
    os.environ.update(SOLARA_SETTINGS, SOLARA_APP=page)
    warnings.filterwarnings("ignore", "Cookies with samesite=none")  # Advice for embedded pages.
    import uvicorn

    host, port = listener.getsockname()[:2]
    host = {"0.0.0.0": "127.0.0.1", "::": "[::1]"}.get(host, f"[{host}]" if ":" in host else host)

    class Server(uvicorn.Server):
        async def startup(self, sockets: list[socket.socket] | None = None) -> None:
            await super().startup(sockets)
            if self.started:
                ready(f"http://{host}:{port}")

    config = uvicorn.Config(
        "solara.server.starlette:app",
        loop="asyncio",
        log_level="warning",
        ws_max_size=MAX_UPLOAD_BYTES + 1_000_000,
        ws_per_message_deflate=False,  # Frames are PNG, which is compressed already.
        timeout_graceful_shutdown=2,
    )
    if threading.current_thread() is threading.main_thread():
        # Uvicorn raises the signal again once it has shut down. By default SIGTERM would then end
        # Python at once, before it removes the temporary folders that hold the uploads.
        signal.signal(signal.SIGTERM, signal.default_int_handler)
    with contextlib.suppress(KeyboardInterrupt):
        Server(config).run(sockets=[listener])
