"""A real Chromium."""

import shutil

import pytest
from playwright.sync_api import sync_playwright

_OFFLINE = ["gpu", "quic", "background-networking", "component-update", "sync"]


@pytest.fixture
def page():
    """A script error, or a request that leaves this machine, fails the test."""
    if not (chromium := shutil.which("chromium")):
        pytest.skip("chromium is not installed (Debian: apt-get install chromium)")
    problems = []

    def refuse(route):
        problems.append(route.request.url)
        route.abort()

    with sync_playwright() as playwright:
        flags = ["--no-first-run", *(f"--disable-{feature}" for feature in _OFFLINE)]
        browser = playwright.chromium.launch(executable_path=chromium, args=flags)
        page = browser.new_page(viewport={"width": 1400, "height": 900})
        page.on("pageerror", lambda error: problems.append(error))
        page.route(lambda url: not url.startswith(("file:", "http://127.0.0.1:")), refuse)
        yield page
        browser.close()
    assert not problems
