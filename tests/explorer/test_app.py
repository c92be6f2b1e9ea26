"""`crclib app` in Chromium, from upload to download."""

import os
import re
import shlex
import signal
import socket
import subprocess
import sys
import tempfile
import zipfile
from contextlib import contextmanager
from http.client import HTTPConnection
from pathlib import Path
from urllib.parse import urlsplit

import psutil
import pytest
from playwright.sync_api import expect, sync_playwright

from tests.helpers import ROOT, chromium, command

pytestmark = pytest.mark.slow
HOSTILE = "<img src=x onerror=alert(1)>"
expect.set_options(timeout=120_000)


@contextmanager
def serving(stop=signal.SIGINT):
    """The server and its address. Once it is stopped, no file or process of its own is left."""
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    with tempfile.TemporaryDirectory() as scratch:
        server = psutil.Popen(
            [sys.executable, "-m", "crclib", "app", "--no-browser", "--port", str(port)],
            stdout=subprocess.PIPE,
            text=True,
            env=os.environ | {"TMPDIR": scratch},
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )
        try:
            yield server, re.search(r"http\S+", server.stdout.readline())[0]
        finally:
            kernels = server.children(recursive=True)
            server.send_signal(stop)
            server.communicate(timeout=60)
        assert list(Path(scratch).iterdir()) == []
        assert psutil.wait_procs(kernels, timeout=30)[1] == []


def upload(page, name, content):
    Path(name).write_bytes(content)
    with page.expect_file_chooser() as chooser:
        page.locator(".upload-data").click()
    chooser.value.set_files(name)


def download(page, kind):
    with page.expect_download() as started:
        page.get_by_text(f"Download as {kind}").click()
    return started.value.path()


def without_code(report):
    """The code's parameters name the file's folder, and the seal covers them."""
    return re.sub(
        r'(?s)<details class="code".*?</details>|<meta name="crclib-seal".*?>', "", report
    )


def test_from_upload_to_download():
    requests, surprises = [], []
    content = (ROOT / "data/scotland.csv").read_bytes().replace(b"social", HOSTILE.encode())
    with sync_playwright() as playwright, serving() as (server, address):
        page = playwright.chromium.launch(executable_path=chromium()).new_page()
        page.set_default_timeout(120_000)
        page.on("request", lambda request: requests.append(request.url))
        page.on("dialog", surprises.append)
        page.on("console", lambda said: "Security Policy" in said.text and surprises.append(said))
        page.goto(address)
        expect(page.get_by_text("up to 50 MB")).to_be_visible()

        upload(page, "large.csv", bytes(60_000_000))
        expect(page.get_by_role("alert")).to_contain_text("60.00 MB, and the limit is 50 MB")
        upload(page, "bad.csv", b"a,b,count\n1,0,5\n0,1,-4\n1,1,3\n")
        message = command("estimate", "bad.csv").stderr.removeprefix("crclib: ")
        expect(page.get_by_role("alert")).to_have_text(message)

        upload(page, f"{HOSTILE}.csv", content)
        expect(page.locator(".panel-reading")).to_contain_text("5,670")
        expect(page.locator(".panel-files")).to_contain_text(HOSTILE)
        before = page.locator(".answer .limits").inner_text()
        page.locator(".option-strata").get_by_role("button", name="gender").click()
        page.locator(".option-design select").select_option(index=2)
        expect(page.locator(".commands")).to_contain_text("--strata gender --design repeated")
        limits = page.locator(".answer .limits").inner_text()
        assert limits != before
        assert page.evaluate("[...document.images].filter(i => i.naturalWidth).length") >= 3
        for width in (360, 1300):
            page.set_viewport_size({"width": width, "height": 800})
            for part in (".choosing", ".showing", ".answer"):
                box = page.locator(part).bounding_box()
                assert 250 < box["width"] <= width - box["x"]

        page.get_by_role("button", name="Build the report").click()
        report, word = download(page, "HTML").read_text(), download(page, "Word")
        assert limits in zipfile.ZipFile(word).read("word/document.xml").decode()
        pasted = shlex.split(page.locator(".commands pre").last.inner_text())
        assert command(*pasted[1:]).returncode == 0
        (built,) = set(Path("reports").glob("*.html")) - {Path("reports/index.html")}
        assert without_code(built.read_text()) == without_code(report)
        listening = {
            each.laddr.ip
            for process in [server, *server.children(recursive=True)]
            for each in process.net_connections()
            if each.status == "LISTEN"
        }
    assert listening == {"127.0.0.1"}
    assert surprises == []
    assert {urlsplit(url).netloc for url in requests} - {""} == {urlsplit(address).netloc}


@pytest.mark.parametrize("stop", [signal.SIGTERM, signal.SIGHUP])
def test_nothing_is_served_without_the_token_or_under_another_name(stop):
    def status(path, **headers):
        connection = HTTPConnection(where.netloc)
        connection.request("GET", path, headers=headers)
        response = connection.getresponse()
        response.read()
        return response.status

    with serving(stop) as (server, address):
        where = urlsplit(address)
        assert status("/") == status("/?token=wrong") == 302
        assert status(f"/?{where.query}", Host="another.example") == 403
        assert server.children() == []
        assert status(f"/voila/files/wtc.ipynb?{where.query}") == 403
        assert status(f"/?{where.query}") == 200


def test_a_message_stays_in_view_and_a_page_does_not_outlive_its_kernel():
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium())
        page = browser.new_page(viewport={"width": 375, "height": 600})
        page.set_default_timeout(120_000)
        with serving() as (server, address):
            page.goto(address)
            page.locator(".example select").select_option(label="Example: wtc")
            page.get_by_text("Reading the file").click()
            page.locator(".option-groups input").fill("x")
            page.keyboard.press("Enter")
            expect(page.get_by_role("alert")).to_contain_text("groups must be")
            expect(page.get_by_role("alert")).to_be_in_viewport(timeout=5000)
            kernels = server.children()
            page.reload()
            expect(page.locator(".example select")).to_be_visible()
            assert kernels
            assert psutil.wait_procs(kernels, timeout=60)[1] == []
            expect(page.locator("body.stopped")).to_have_count(0)
        expect(page.locator("body.stopped")).to_have_count(1)
