"""Headless Chromium, which is allowed no request beyond the page under test."""

import shutil
from contextlib import contextmanager

import pytest
from playwright.sync_api import sync_playwright

NAMES = ("chromium", "chromium-browser", "google-chrome")
_CUT_OFF = """texts => texts.filter(text => {
    const chart = text.ownerSVGElement, clips = getComputedStyle(chart).overflow != 'visible';
    const own = text.getBoundingClientRect();
    const room = (clips ? chart : document.documentElement).getBoundingClientRect();
    return own.width && (own.left < room.left || own.right > room.right);
}).map(text => text.textContent)"""


@contextmanager
def page_at(address):
    """The page, and a list that gathers its errors and the outside requests that were stopped."""
    program = next(filter(None, map(shutil.which, NAMES)), None)
    if program is None:
        pytest.skip("Chromium is not on the PATH")
    origin, problems = "/".join(address.split("/")[:3]) + "/", []

    def screen(route):
        if route.request.url.startswith(origin):
            route.continue_()
        else:
            problems.append(route.request.url)
            route.abort()

    with sync_playwright() as playwright:
        offline = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
        browser = playwright.chromium.launch(executable_path=program, args=[offline])
        page = browser.new_page(viewport={"width": 1440, "height": 900})
        page.route("**/*", screen)
        page.on("pageerror", problems.append)
        page.on("console", lambda told: told.type == "error" and problems.append(told.text))
        page.goto(address)
        yield page, problems
        browser.close()


def check_report(workspace, least_charts):
    report = workspace / "reports" / "index.html"
    with page_at(report.as_uri()) as (page, problems):
        marks = page.eval_on_selector_all(
            "figure",
            """figures => figures.map(figure => [
                figure.ariaLabel,
                [...figure.querySelectorAll('.role-mark path')]
                    .filter(mark => mark.getTotalLength() > 0).length,
            ])""",
        )
        assert len(marks) >= least_charts and [title for title, n in marks if not n] == []
        assert page.locator(".undrawn").all_inner_texts() == []
        assert page.eval_on_selector_all("figure text", _CUT_OFF) == []
        for answer in (".cards", "#changes", "#warnings li"):
            assert page.locator(answer).first.bounding_box()["y"] < 800
        for link in page.locator("nav a").all():
            assert page.locator(link.get_attribute("href")).count() == 1
        assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
        page.emulate_media(media="print")
        page.set_viewport_size({"width": 688, "height": 1000})
        clipped = "tables => tables.filter(each => each.getBoundingClientRect().right > 689).length"
        assert page.eval_on_selector_all("table", clipped) == 0
        assert problems == []
    assert report.stat().st_size < 10e6
