"""Headless Chromium on a local page, driven by the DevTools protocol over a pair of pipes."""
import contextlib
import json
import os
import pathlib
import signal
import subprocess
import tempfile

OFFLINE = ["--disable-background-networking", "--disable-component-update", "--no-first-run",
           "--host-resolver-rules=MAP * ~NOTFOUND", "--no-proxy-server"]


def facts_of(path):
    """What a report holds, without a browser."""
    text = pathlib.Path(path).read_text().split('<script id="facts" type="application/json">')[1]
    return json.loads(text.split("</script>")[0])


class Tab:
    def __init__(self, process):
        self.process, self.pending, self.events, self.session, self.calls = process, b"", [], {}, 0
        target = self.call("Target.createTarget", url="about:blank")
        self.session = self.call("Target.attachToTarget", flatten=True, **target)
        for domain in "Page", "Runtime", "Network", "Log":
            self.call(f"{domain}.enable")

    def receive(self):
        while b"\0" not in self.pending:
            more = self.process.stdout.read1()
            assert more, "Chromium has ended"
            self.pending += more
        message, self.pending = self.pending.split(b"\0", 1)
        self.events.append(json.loads(message))
        return self.events[-1]

    def call(self, method, **params):
        self.calls += 1
        message = {"id": self.calls, "method": method, "params": params, **self.session}
        self.process.stdin.write(json.dumps(message).encode() + b"\0")
        self.process.stdin.flush()
        while (answer := self.receive()).get("id") != self.calls:
            pass
        assert "result" in answer, answer
        return answer["result"]

    def seen(self, method):
        return [event["params"] for event in self.events if event.get("method") == method]

    def value(self, expression):
        answer = self.call("Runtime.evaluate", expression=expression, awaitPromise=True, returnByValue=True)
        assert "exceptionDetails" not in answer, answer
        return answer["result"].get("value")

    def faults(self):
        return self.seen("Runtime.exceptionThrown") + [
            added for added in self.seen("Log.entryAdded") if added["entry"]["level"] == "error"]

    def wait_for(self, condition):
        """The limit only ends a test that has failed."""
        for _ in range(3000):
            assert not self.faults(), self.faults()
            if self.value(f"new Promise(done => setTimeout(() => done(Boolean({condition})), 20))"):
                return
        raise AssertionError(f"never true: {condition}")

    def open(self, path, width=1280, height=900):
        self.call("Emulation.setDeviceMetricsOverride", width=width, height=height, deviceScaleFactor=1,
                  mobile=False)
        loaded = len(self.seen("Page.loadEventFired"))
        self.call("Page.navigate", url=pathlib.Path(path).resolve().as_uri())
        while len(self.seen("Page.loadEventFired")) == loaded:
            self.receive()
        self.wait_for("document.getElementById('date').textContent")

    def text(self, selector):
        return self.value(f"[...document.querySelectorAll({json.dumps(selector)})].map(e => e.textContent)")

    def press(self, key):
        for kind in "keyDown", "keyUp":
            self.call("Input.dispatchKeyEvent", type=kind, key=key)

    def point(self, selector, across, up, click=False):
        """At those shares of an element's width and height."""
        box = self.value(f"document.querySelector({json.dumps(selector)}).getBoundingClientRect().toJSON()")
        place = dict(x=box["left"] + across * box["width"], y=box["bottom"] - up * box["height"])
        self.call("Input.dispatchMouseEvent", type="mouseMoved", **place)
        for kind in ("mousePressed", "mouseReleased") if click else ():
            self.call("Input.dispatchMouseEvent", type=kind, button="left", clickCount=1, **place)


@contextlib.contextmanager
def chromium():
    """Its sandbox cannot start as root or in most containers, and the pages are our own."""
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as home, subprocess.Popen(
            ["bash", "-c", 'exec chromium "$@" 3<&0 4>&1 </dev/null &>/dev/null', "-", "--headless",
             "--no-sandbox", "--disable-gpu", "--disable-dev-shm-usage", "--remote-debugging-pipe",
             f"--user-data-dir={home}", *OFFLINE],
            stdin=subprocess.PIPE, stdout=subprocess.PIPE, env={**os.environ, "HOME": home},
            start_new_session=True) as process:
        try:
            yield Tab(process)
        finally:
            os.killpg(process.pid, signal.SIGKILL)
