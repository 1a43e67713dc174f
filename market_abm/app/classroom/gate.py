"""One port for the game and the teaching page. The page is for the teacher alone."""

from urllib.parse import urlsplit

from starlette.requests import HTTPConnection
from starlette.types import ASGIApp, Receive, Scope, Send
from starlette.websockets import WebSocketClose

from .routes import Classroom


def behind_one_port(classroom: Classroom, page: ASGIApp) -> ASGIApp:
    game = classroom.app()
    games_own = {getattr(route, "path", "/").split("/")[1] for route in game.routes} - {""}

    def choose(scope: Scope) -> ASGIApp:
        if scope["type"] == "lifespan":
            return page
        connection = HTTPConnection(scope)
        if scope["type"] == "websocket":
            # Browsers send the cookie along for a page on any port of this computer, too.
            origin, host = connection.headers.get("origin"), connection.headers.get("host")
            is_own_page = origin is None or urlsplit(origin).netloc == host
            return page if is_own_page and classroom.is_teacher(connection) else WebSocketClose()
        for_the_game = scope["path"].removeprefix("/").partition("/")[0] in games_own
        return page if not for_the_game and classroom.is_teacher(connection) else game

    async def app(scope: Scope, receive: Receive, send: Send) -> None:
        await choose(scope)(scope, receive, send)

    return app
