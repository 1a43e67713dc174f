import os
import shutil
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")

ROOT = Path(__file__).parent.parent


def skip_outside_ci(reason):
    if os.environ.get("CI") == "true":
        pytest.fail(reason)
    pytest.skip(reason)


@pytest.fixture(scope="session")
def shared():
    folder = ROOT.parent / "shared" / "data"
    if not folder.is_dir():
        skip_outside_ci("the public data in ../shared/data is absent")
    return folder


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api")
    names = (os.environ.get("CHROMIUM", "chromium"), "chromium-browser", "google-chrome")
    executable = next(filter(None, map(shutil.which, names)), None)
    with playwright.sync_playwright() as driver:
        if executable is None and not Path(driver.chromium.executable_path).exists():
            skip_outside_ci("no Chromium: put one on the PATH, or name it in CHROMIUM")
        playwright.expect.set_options(timeout=20_000)
        yield driver.chromium.launch(executable_path=executable)


@pytest.fixture
def open_page(browser, request):
    """Opens pages, each for another person. The test fails on any outside request or console error."""
    contexts, problems = [], []

    def opened(url, width=1366, height=768, beside=None, tolerated=()):
        context = beside.context if beside else browser.new_context(viewport={"width": width, "height": height})
        contexts.append(context)
        page = context.new_page()
        page.on(
            "request",
            lambda r: r.url.startswith(("http://127.0.0.1:", "data:", "blob:", "file:")) or problems.append(r.url),
        )
        page.on("pageerror", lambda error: problems.append(str(error)))
        page.on(
            "console",
            lambda m: m.type != "error" or any(word in m.text for word in tolerated) or problems.append(m.text),
        )
        page.goto(url)
        return page

    yield opened
    found = list(problems)
    for context in contexts:
        context.close()
    assert found == []
