"""Headless Chromium for tests of generated pages.

    @pytest.fixture(scope="module")
    def browser():
        with chromium() as running:
            yield running

    def test_page(browser):
        page = browser.open(path)
        assert page.evaluate("document.title") == "..."
        assert page.problems() == []

It speaks the DevTools protocol over a pipe, so it needs no driver and opens no port.
"""

import base64
import json
import os
import select
import shutil
import signal
import subprocess
import tempfile
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest

_FLAGS = [
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--hide-scrollbars",
    "--remote-debugging-pipe",
]
# Chromium reads commands from descriptor 3 and answers on 4.
_ON_PIPES = ["sh", "-c", 'exec "$@" 3<&0 4>&1 </dev/null >/dev/null', "sh"]
_PATIENCE = 120  # seconds


@contextmanager
def chromium():
    """A running browser. The test skips where there is none."""
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if program is None or os.name != "posix":
        pytest.skip("no chromium on PATH")
    as_root = ["--no-sandbox"] if os.geteuid() == 0 else []  # else it refuses to start
    with (
        tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as profile,
        subprocess.Popen(
            [*_ON_PIPES, program, *_FLAGS, *as_root, f"--user-data-dir={profile}"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
        ) as process,
    ):
        try:
            yield Browser(process)
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


class Browser:
    def __init__(self, process):
        self._process = process
        self._unread = b""
        self._last_id = 0
        self.events = []

    def open(self, path, width=1200, height=900):
        """Load a local HTML or SVG file in a new tab."""
        return Page(self, Path(path).resolve().as_uri(), width, height)

    def call(self, method, session=None, **params):
        wanted = self._send(method, session, params)
        while (message := self.receive()).get("id") != wanted:
            pass
        assert "error" not in message, f"{method}: {message['error']}"
        return message["result"]

    def receive(self):
        while b"\0" not in self._unread:
            ready, _, _ = select.select([self._process.stdout], [], [], _PATIENCE)
            chunk = os.read(self._process.stdout.fileno(), 1 << 20) if ready else b""
            assert chunk, "Chromium stopped answering"
            self._unread += chunk
        text, _, self._unread = self._unread.partition(b"\0")
        message = json.loads(text)
        if "method" in message:
            self.events.append(message)
        if message.get("method") == "Page.javascriptDialogOpening":  # it would block the page
            self._send("Page.handleJavaScriptDialog", message["sessionId"], {"accept": False})
        return message

    def _send(self, method, session, params):
        self._last_id += 1
        message = {"id": self._last_id, "method": method, "params": params}
        if session:
            message["sessionId"] = session
        self._process.stdin.write(json.dumps(message).encode() + b"\0")
        self._process.stdin.flush()
        return self._last_id


class Page:
    def __init__(self, browser, url, width, height):
        self._browser, self._url = browser, url
        tab = browser.call("Target.createTarget", url="about:blank")["targetId"]
        attached = browser.call("Target.attachToTarget", targetId=tab, flatten=True)
        self._session = attached["sessionId"]
        for domain in ("Page", "Runtime", "Network", "Log"):
            self._call(f"{domain}.enable")
        self._call(
            "Emulation.setDeviceMetricsOverride",
            width=width, height=height, deviceScaleFactor=1, mobile=False,
        )  # fmt: skip
        loads = len(self._events("Page.loadEventFired"))
        navigated = self._call("Page.navigate", url=url)
        assert "errorText" not in navigated, navigated
        while len(self._events("Page.loadEventFired")) == loads:
            browser.receive()

    def evaluate(self, expression):
        """The value of a JavaScript expression, as JSON would carry it."""
        answer = self._call(
            "Runtime.evaluate", expression=expression, returnByValue=True, awaitPromise=True
        )
        assert "exceptionDetails" not in answer, answer["exceptionDetails"]
        return answer["result"].get("value")

    def each(self, selector, expression="element.textContent"):
        """An expression's value for each `element` that a CSS selector finds."""
        found = f"[...document.querySelectorAll({json.dumps(selector)})]"
        return self.evaluate(f"{found}.map(element => ({expression}))")

    def boxes(self, selector):
        """Where each element is drawn: left, right, top, bottom, width and height in pixels."""
        return self.each(selector, "element.getBoundingClientRect().toJSON()")

    def hover(self, x, y):
        self._call("Input.dispatchMouseEvent", type="mouseMoved", x=x, y=y)

    def problems(self):
        """Dialogs, script errors, malformed XML, and requests for anything but the page."""
        found = self.each("parsererror")
        found += [f"dialog: {e['message']}" for e in self._events("Page.javascriptDialogOpening")]
        found += [str(event) for event in self._events("Runtime.exceptionThrown")]
        entries = [event["entry"] for event in self._events("Log.entryAdded")]
        found += [entry["text"] for entry in entries if entry["level"] == "error"]
        urls = [event["request"]["url"] for event in self._events("Network.requestWillBeSent")]
        return found + [f"request: {u}" for u in urls if u != self._url and u[:5] != "data:"]

    def screenshot(self, path):
        """The whole page as PNG."""
        size = self._call("Page.getLayoutMetrics")["cssContentSize"]
        clip = {**size, "scale": 1}
        shot = self._call("Page.captureScreenshot", captureBeyondViewport=True, clip=clip)
        Path(path).write_bytes(base64.b64decode(shot["data"]))

    def _call(self, method, **params):
        return self._browser.call(method, self._session, **params)

    def _events(self, method):
        return [
            event["params"]
            for event in self._browser.events
            if event["method"] == method and event.get("sessionId") == self._session
        ]
