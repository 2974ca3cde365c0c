"""Headless Chromium, which is allowed no request beyond the page under test."""

import posixpath
import re
import shutil
from contextlib import contextmanager

import pytest
from playwright.sync_api import sync_playwright

from running import report_pages

NAMES = ("chromium", "chromium-browser", "google-chrome")
_CUT_OFF = """texts => texts.filter(text => {
    const chart = text.ownerSVGElement, clips = getComputedStyle(chart).overflow != 'visible';
    const own = text.getBoundingClientRect();
    if (text.closest('.wide')) return false;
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


_BROKEN_WORDS = """() => {
    const texts = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT), found = [];
    for (let text; (text = texts.nextNode()); ) {
        if (text.parentElement.closest('script, svg, code')) continue;
        for (const word of text.data.matchAll(/[A-Za-z]{2,}|\\d[\\d,.]*\\d/g)) {
            const range = new Range();
            range.setStart(text, word.index), range.setEnd(text, word.index + word[0].length);
            const lines = new Set([...range.getClientRects()].map(box => box.top));
            if (lines.size > 1) found.push(word[0]);
        }
    }
    return found;
}"""
_PROSE = """() => {
    const copy = document.body.cloneNode(true);
    copy.querySelectorAll('script, code').forEach(each => each.remove());
    const marks = [...copy.querySelectorAll('.role-mark [aria-label]')].map(each => each.ariaLabel);
    return [copy.innerHTML.replace(/<[^>]*>/g, ' '), ...marks].join(' ');
}"""
_MARKS = """figures => figures.map(figure => [
    figure.ariaLabel, figure.querySelectorAll('.role-mark [aria-label]').length
])"""
LAPTOP, PHONE = {"width": 1366, "height": 720}, {"width": 390, "height": 800}


def faults_of(page):
    """What is wrong with the page that is open, on a laptop and on a phone."""
    page.evaluate("document.querySelectorAll('details').forEach(each => each.open = true)")
    prose = page.evaluate(_PROSE)
    found = [
        f"raw: {each}"
        for each in set(re.findall(r"\w+_\w+|\b(?:None|NaN|nan|undefined|null)\b(?! \w)", prose))
    ]
    found += [f"mute: {title}" for title, n in page.eval_on_selector_all("figure", _MARKS) if not n]
    found += page.locator(".undrawn").all_inner_texts()
    for screen in PHONE, LAPTOP:
        page.set_viewport_size(screen)
        found += [f"cut off: {each}" for each in page.eval_on_selector_all("figure text", _CUT_OFF)]
        found += [f"broken: {each}" for each in page.evaluate(_BROKEN_WORDS)]
        if not page.evaluate("document.documentElement.scrollWidth <= innerWidth"):
            found.append(f"it spills at {screen['width']}")
    return found


def check_report(workspace, least_charts):
    pages, faults, charts = report_pages(workspace), {}, 0
    top = workspace / "reports"
    with page_at((top / "index.html").as_uri()) as (page, problems):
        page.set_viewport_size(LAPTOP)
        assert page.evaluate("document.body.offsetHeight") <= 3 * LAPTOP["height"]
        assert page.locator("#warnings li").first.bounding_box()["y"] < LAPTOP["height"]
        for name, text in pages.items():
            page.goto((top / name).as_uri())
            faults[name], charts = faults_of(page), charts + page.locator("figure").count()
            for address in set(re.findall(r'<a [^>]*href="([^"]*)"', text)):
                path, _, anchor = address.partition("#")
                target = posixpath.normpath(posixpath.join(name, "..", path)) if path else name
                if target not in pages or (
                    re.fullmatch(r"[\w-]+", anchor) and f'id="{anchor}"' not in pages[target]
                ):
                    faults[name].append(f"dead link: {address}")
        assert ({name: own for name, own in faults.items() if own}, problems) == ({}, [])
    assert charts >= least_charts and max(map(len, pages.values())) < 10e6
