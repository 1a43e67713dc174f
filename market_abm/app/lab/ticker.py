"""The browser's clock for Play."""

from collections.abc import Callable
from typing import Any

import solara


@solara.component_vue("ticker.vue")
def Ticker(playing: bool, interval: int, frame: int, event_tick: Callable[[Any], None]) -> None: ...
