"""A real browser, and pages read without one."""

import csv
import io
from contextlib import contextmanager
from html.parser import HTMLParser
from urllib.parse import parse_qsl

from playwright.sync_api import expect, sync_playwright

from riskgap.storage.server.connection import snapshot
from riskgap.web.markup.links import address
from riskgap.web.pages.request import Request
from riskgap.web.pages.site import answer
from tests.support.tools import program

HOSTILE = "=<script>window.hit = 1</script><img src=x onerror='window.hit = 1'><b>\"x&y=1#%"
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]


@contextmanager
def browser_tab():
    """It notes every error and request."""
    with sync_playwright() as playwright:
        chromium = program("chromium", "chromium-browser", "google-chrome")
        browser = playwright.chromium.launch(executable_path=chromium, args=QUIET)
        page = browser.new_page()
        page.errors, page.requests = [], []
        page.on(
            "console", lambda message: message.type == "error" and page.errors.append(message.text)
        )
        page.on("pageerror", lambda error: page.errors.append(str(error)))
        page.on("request", lambda request: page.requests.append(request.url))
        expect.set_options(timeout=60_000)
        yield page
        browser.close()


class Page(HTMLParser):
    """Its words, without styles and scripts, and its elements' attributes."""

    def __init__(self, source, status=200):
        super().__init__()
        self.source, self.status, self.elements, self._words = source, status, [], []
        self.feed(source)
        self.text = " ".join("".join(self._words).split())

    def handle_starttag(self, tag, attributes):
        self.elements.append((tag, dict(attributes)))
        self._words.append(" " * (tag in ("td", "th", "dd")))

    def handle_data(self, data):
        if self.cdata_elem not in ("script", "style"):  # newer Pythons count titles too
            self._words.append(data)

    def values(self, name, tag=None):
        return [has[name] for its, has in self.elements if name in has and tag in (None, its)]

    def field(self, name):
        return [has for tag, has in self.elements if tag == "input" and has.get("name") == name]

    @property
    def rows(self):
        """Of a download."""
        return list(csv.DictReader(io.StringIO(self.source, newline="")))


def follow(store, link, health=None):
    path, _, query = link.partition("#")[0].removeprefix("./").partition("?")
    request = Request(path, tuple(parse_qsl(query, keep_blank_values=True)), health)
    with snapshot(store.engine) as connection:
        made = answer(connection, request)
    return Page(made.body.decode("utf-8-sig"), made.status)


def visit(store, page="", **query):
    return follow(store, address(page, **query))
