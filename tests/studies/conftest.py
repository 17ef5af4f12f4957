import os
import shutil
from types import SimpleNamespace

import pytest

_QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]


@pytest.fixture(scope="module")
def browser():
    found = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if not found:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("chromium is not on the PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        opened = playwright.chromium.launch(executable_path=found, args=[*_QUIET, "--no-first-run"])
        yield opened
        opened.close()


@pytest.fixture
def visit(browser):
    """Opens a file. The test fails if the page complains, raises a dialog, or asks for anything but itself."""
    seen = SimpleNamespace(trouble=[], pages=[])

    def open_page(path, width=1200, **options):
        page, address = browser.new_page(viewport={"width": width, "height": 900}, **options), path.resolve().as_uri()
        page.on("console", lambda message: seen.trouble.append(message.text))
        page.on("pageerror", seen.trouble.append)
        page.on("dialog", lambda dialog: (seen.trouble.append(dialog.message), dialog.dismiss()))
        page.on("request", lambda request: request.url == address or seen.trouble.append(request.url))
        page.goto(address)
        seen.pages.append(page)
        return page

    yield open_page
    for page in seen.pages:
        page.close()
    assert seen.trouble == []
