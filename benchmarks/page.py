"""Frames a second under Play, counted in Chromium."""

import os
import shutil

from playwright.sync_api import sync_playwright

from .tools import server, show

_SECONDS = 4
# Counts the screen refreshes at which the view differs from the one before.
_COUNT_FRAMES = """seconds => new Promise(done => {
  const view = document.querySelector(".abm-main"), end = performance.now() + 1000 * seconds;
  let frames = 0, changed = false;
  new MutationObserver(() => { changed = true; }).observe(view, { childList: true, subtree: true });
  const look = () => {
    frames += changed;
    changed = false;
    performance.now() < end ? requestAnimationFrame(look) : done(frames);
  };
  look();
})"""


def measure() -> None:
    views = [("Market", "Normal"), *((view, "Fast") for view in ("Market", "One producer", "Compare", "Scoreboard"))]
    cases = [("One hour", *each) for each in views] + [("Sun and wind", *each) for each in views[:2]]
    with server() as (link,), sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=shutil.which(os.environ.get("CHROMIUM", "chromium")))
        page = browser.new_page(viewport={"width": 1366, "height": 768})
        page.goto(link)
        for market, view, speed in cases:
            page.get_by_role("tab", name=view).click()
            for button in (market, speed, "Play"):
                page.get_by_role("button", name=button, exact=True).click()
            show(
                f"{market}: {view}, at {speed} speed",
                page.evaluate(_COUNT_FRAMES, _SECONDS) / _SECONDS,
                "/s",
                at_least=5,
            )
