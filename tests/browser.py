"""Pages, as Chromium shows them."""

import os
import shutil
from types import SimpleNamespace

import pytest

_QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
OVERLAPS = """() => [...document.querySelectorAll("figure svg, #drawing")].flatMap((svg) => {
    const frame = svg.getBoundingClientRect(), texts = [...svg.querySelectorAll("text")];
    const boxes = frame.width ? texts.map((text) => text.getBoundingClientRect()) : [];
    const meet = (a, b) => Math.min(a.right, b.right) > Math.max(a.left, b.left) + 1
        && Math.min(a.bottom, b.bottom) > Math.max(a.top, b.top) + 3;
    return boxes.flatMap((box, place) => box.left < frame.left - 1 || box.right > frame.right + 1
        || box.top < frame.top - 2 || box.bottom > frame.bottom + 2
        || boxes.slice(place + 1).some((other) => meet(box, other)) ? [texts[place].textContent] : []);
})"""


def assert_tidy(page):
    assert page.evaluate(OVERLAPS) == []
    assert page.evaluate("[...document.querySelectorAll('html, .scrolls')].every(e => e.scrollWidth <= e.clientWidth)")


def sections(page):
    return page.eval_on_selector_all("section", "all => all.map(own => own.id)")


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
