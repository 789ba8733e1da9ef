"""The pages in a real Chromium, driven over its debugging pipe."""

import base64
import json
import os
import select
import shutil
import socket
import subprocess

import pytest

from vodbed.report.capture_page import write_capture_report
from vodbed.report.page import write_report

PATIENCE_S = 120
FLAGS = (
    *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
    *("--disable-background-networking", "--disable-component-update", "--remote-debugging-pipe"),
    "--host-resolver-rules=MAP * ~NOTFOUND",
)
MARKUP = "<img src=x onerror=\"document.title='run'\">'"
LABELS = [MARKUP, "_$x^$ 多播 {{7*7}}", "</table><script>" + "long" * 30]


class Browser:
    def __init__(self, pipe):
        self._pipe, self._unread, self._calls, self._session = pipe, b"", 0, {}
        self.events = []
        target = self.call("Target.createTarget", url="about:blank")
        self._session = self.call("Target.attachToTarget", flatten=True, **target)
        self.call("Page.enable")
        self.call("Network.enable")
        # The page's own policy would hide an escaping mistake.
        self.call("Page.setBypassCSP", enabled=True)

    def call(self, method, **params):
        self._calls += 1
        message = {"id": self._calls, "method": method, "params": params, **self._session}
        self._pipe.sendall(json.dumps(message).encode() + b"\0")
        while (reply := self._receive()).get("id") != self._calls:
            pass
        assert "error" not in reply, reply
        return reply["result"]

    def _receive(self):
        while b"\0" not in self._unread:
            assert select.select([self._pipe], [], [], PATIENCE_S)[0], "Chromium does not answer"
            received = self._pipe.recv(1 << 20)
            assert received, "Chromium has ended"
            self._unread += received
        text, _, self._unread = self._unread.partition(b"\0")
        self.events.append(json.loads(text))
        return self.events[-1]

    def open(self, path, width=1000, height=800):
        """Returns what the page asked for, other than what it holds itself."""
        size = {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": False}
        self.call("Emulation.setDeviceMetricsOverride", **size)
        self.events.clear()
        self.call("Page.navigate", url=path.as_uri())
        while not any(event.get("method") == "Page.loadEventFired" for event in self.events):
            self._receive()
        sent = (each for each in self.events if each.get("method") == "Network.requestWillBeSent")
        urls = {event["params"]["request"]["url"] for event in sent}
        return {url for url in urls if not url.startswith("data:")} - {path.as_uri()}

    def value(self, expression):
        answer = self.call("Runtime.evaluate", expression=expression, returnByValue=True)
        assert "exceptionDetails" not in answer, answer
        return answer["result"]["value"]

    def each(self, selector, expression="e.textContent"):
        return self.value(f"[...document.querySelectorAll({selector!r})].map(e => {expression})")

    def text(self, selector):
        return " ".join(" ".join(self.each(selector, "e.innerText")).split())


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    names = ("chromium", "chromium-browser", "google-chrome")
    program = next(filter(None, map(shutil.which, names)), None)
    assert program, "these tests need Chromium: run scripts/setup --dev"
    flags = [*FLAGS, f"--user-data-dir={tmp_path_factory.mktemp('profile')}"]
    if os.geteuid() == 0:
        flags.append("--no-sandbox")
    ours, theirs = socket.socketpair()
    # Chromium reads descriptor 3 and writes 4. The shell puts the socket there from its input.
    command = ["sh", "-c", 'exec "$@" 3<&0 4<&0 </dev/null', "sh", program, *flags]
    with theirs:
        process = subprocess.Popen(command, stdin=theirs, stderr=subprocess.DEVNULL)
    try:
        with ours:
            yield Browser(ours)
        process.wait(PATIENCE_S)
    finally:
        process.kill()


@pytest.fixture(scope="module")
def report(store, tmp_path_factory):
    """A run with markup wherever users' text can appear, moved away from its folder."""
    kinds = ("unicast", "mpatch", "mmpatch-dynamic")
    schemes = [{"scheme": k, "label": label} for k, label in zip(kinds, LABELS, strict=True)]
    nodes = [MARKUP, "$hub$"]
    stored = store(
        schemes=[*schemes, {"scheme": "unicast", "label": "spoilt"}],
        topology={"origin": nodes[1], "proxies": nodes, "links": [nodes], "wan": {"delay": "20ms"}},
    ).become_run()
    stored.spoil("label == 'spoilt'", cause=f"cause {MARKUP}", remedy=f"remedy {MARKUP}")
    note = {"label": None, "point": None, "repeat": None, "text": f"note {MARKUP}"}
    stored.set_manifest(name=f"</title>{MARKUP}", command=["vodbed", MARKUP], notes=[note])
    return write_report(stored.folder).rename(tmp_path_factory.mktemp("alone") / "report.html")


def test_the_verdict_comes_first_and_no_request_leaves_the_page(browser, report):
    assert browser.open(report) == set()
    assert browser.each("section", "e.id") == [
        *(
            "verdict",
            "schemes",
            "cost",
            "measures",
            "network",
            "timeline",
            "streams",
            "bytes",
            "delay",
        ),
        *("notes", "provenance"),
    ]
    assert browser.each("#verdict", "e.getBoundingClientRect().bottom")[0] < 800
    verdict = browser.text("#verdict")
    assert verdict.startswith("Invalid 3 of 4 results can be used.")
    assert f"spoilt: cause {MARKUP} Remedy: remedy {MARKUP}" in verdict


def test_every_figure_is_rendered_with_ink_on_it(browser, report):
    browser.open(report)
    share_in_colour = """{
        const pen = new OffscreenCanvas(e.naturalWidth, e.naturalHeight).getContext("2d");
        pen.drawImage(e, 0, 0);
        const levels = pen.getImageData(0, 0, e.naturalWidth, e.naturalHeight).data;
        let count = 0;
        for (let i = 0; i < levels.length; i += 4)
            count += Math.abs(levels[i] - levels[i + 2]) > 30;
        return e.clientWidth > 500 ? 4 * count / levels.length : 0;
    }"""
    shares = browser.each("figure img", share_in_colour)
    assert len(shares) == 6
    assert min(shares) > 0.003


def test_users_text_stays_text(browser, report):
    browser.open(report)
    assert browser.value("document.title") == f"</title>{MARKUP} · vodbed"
    assert browser.each("script, [onerror], img:not([src^='data:'])") == []
    first, second, third = browser.each("#cost tbody th")[:3]
    assert [first, second] == LABELS[:2]
    assert third.startswith("</table><script>long")
    assert f"note {MARKUP}" in browser.text("#notes")


def test_delay_bytes_and_trees_are_worked_out(browser, report):
    browser.open(report)
    assert "20× 20 ms 400 ms 300 ms 6 s 41.5 ms set to 40 ms netem" in browser.text("#delay")
    assert "Origin link 1,000,000 41,000 2,500 0 700 0 1,044,200" in browser.text("#bytes")
    assert browser.each("#network .table tbody td:last-child") == ["–", "–", "0.8"]


def test_nothing_is_cut_off_on_a_phone(browser, report):
    browser.open(report, width=390)
    browser.each("details", "e.open = true")
    assert max(browser.each("body *", "e.getBoundingClientRect().right")) <= 390
    assert max(browser.each("html, .scroll, td, th", "e.scrollWidth - e.clientWidth")) == 0
    # The panels are stacked, so their text is not shrunk to half its size.
    assert browser.each("#figure-cost img", "e.naturalWidth")[0] < 800


def test_nothing_is_wider_than_the_paper_in_print(browser, report):
    browser.open(report, width=715)  # A4 within 1 cm margins
    browser.call("Emulation.setEmulatedMedia", media="print")
    try:
        assert max(browser.each("img, .table table", "e.getBoundingClientRect().right")) <= 715
        assert base64.b64decode(browser.call("Page.printToPDF")["data"]).startswith(b"%PDF")
    finally:
        browser.call("Emulation.setEmulatedMedia", media="")


def test_the_capture_page(browser, tmp_path):
    flows = {"src": [MARKUP], "dst": ["::1"], "packets": [3], "frame_bytes": [750]}
    rates = {"time_s": [0.0, 1.0], "bps": [2000.0, 4000.0]}
    page = write_capture_report(tmp_path, MARKUP, flows, rates, [MARKUP])
    assert browser.open(page, width=360) == set()
    assert browser.each("h1, li, tbody th:first-child") == [MARKUP] * 3
    assert browser.value("document.documentElement.scrollWidth") <= 360
    peak, tick = browser.each(
        ".chart polygon, .chart line:last-of-type", "e.getBoundingClientRect().top"
    )[::-1]
    assert "4" in browser.each(".chart text")
    assert peak == pytest.approx(tick, abs=3)
