"""The system's Chromium, driven by Playwright. It talks to nothing but the page under test."""

import shutil
from contextlib import contextmanager
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect, sync_playwright

from rig.servers import PATIENCE_S

_NAMES = ("chromium", "chromium-browser", "google-chrome")
_QUIET = (
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-gpu",
    "--mute-audio",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
)


@contextmanager
def chromium():
    path = next(filter(None, map(shutil.which, _NAMES)), None)
    if path is None:
        pytest.skip("Chromium is not installed: apt-get install chromium")
    expect.set_options(timeout=PATIENCE_S * 1000)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=_QUIET)
        yield browser
        browser.close()


@contextmanager
def visit(browser, link, allowed=(), size=(1366, 768), zone=None):
    """A page, which must log no error but those with words in `allowed`, and ask no other host for anything."""
    context = browser.new_context(
        viewport=dict(zip(("width", "height"), size, strict=True)), reduced_motion="reduce", timezone_id=zone
    )
    context.set_default_timeout(PATIENCE_S * 1000)
    page, errors, hosts = context.new_page(), [], set()
    page.on("console", lambda message: message.type == "error" and errors.append(message.text))
    page.on("pageerror", lambda error: errors.append(error.stack))
    page.on("request", lambda request: hosts.add(urlsplit(request.url).netloc))
    try:
        page.goto(link)
        yield page
    except BaseException as failure:
        failure.add_note(f"The page logged: {errors}")
        raise
    finally:
        context.close()
    assert [error for error in errors if not any(words in error for words in allowed)] == []
    assert hosts | {""} == {urlsplit(link).netloc, ""}


def press(scope, name):
    scope.get_by_role("button", name=name, exact=True).click()


def go(page, name):
    """Opens a page of the console by its navigation."""
    page.get_by_role("navigation").get_by_role("link", name=name).click()
    expect(page.get_by_role("heading", level=1)).to_have_text(name)
