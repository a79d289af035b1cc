"""`serve` as a process of its own, seen through HTTP and a real browser."""

import json
import shutil
import signal
import socket
import subprocess
import sys
from typing import NamedTuple

import pytest
from packets import ztf_supernova
from stores import command, counts, replayed, science, traffic

from soft_stream import InputError, SoftStreamError
from soft_stream.store.database import transaction, writing

pytest.importorskip("datasette", reason="needs the extra `web`")
httpx = pytest.importorskip("httpx")

MARKUP = "<img src=x onerror=\"document.title='ran'\"> a/b.json?#%~'"
QUIET = [
    *("--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"),
    *("--disable-component-update", "--disable-sync"),
]


class Served(NamedTuple):
    store: object
    address: str

    def get(self, path, **parameters):
        return httpx.get(self.address + path, params=parameters, timeout=120, trust_env=False)


@pytest.fixture(scope="module")
def site(tmp_path_factory, estimator):
    store = tmp_path_factory.mktemp("web") / "odd ?#% name.db"
    replayed([*traffic(2, 8), *ztf_supernova(MARKUP, 2)], store, estimator)
    with writing(store) as db:
        db.conn.execute("UPDATE rejects SET cause = ?", [MARKUP])
    server = subprocess.Popen(
        [sys.executable, "-m", "soft_stream", "serve", "--db", store, "--port", "0"],
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # CI may ignore it.
    )
    try:
        announcement = next(line for line in server.stderr if line.startswith("serving"))
        yield Served(store, announcement.split()[-1].rstrip("/"))
        server.send_signal(signal.SIGINT)
        assert "Traceback" not in server.communicate(timeout=60)[1]
    finally:
        server.kill()
        server.wait()


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api")
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("needs chromium on PATH")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=chromium, args=QUIET)


@pytest.fixture
def page(browser, site):
    """A tab that must report no error, and ask nothing of any other server."""
    tab, faults = browser.new_page(base_url=site.address), []
    tab.set_default_timeout(120_000)
    tab.on("console", lambda message: message.type == "error" and faults.append(message.text))
    tab.route(
        lambda url: not url.startswith(f"{site.address}/"),
        lambda route: (faults.append(route.request.url), route.abort()),
    )
    yield tab
    tab.close()
    assert faults == []


def listed(page):
    return page.locator("tbody tr td:first-child").all_inner_texts()


def test_from_the_candidates_to_an_object_and_its_picture(page):
    page.goto("/")
    page.get_by_label("Sort by").select_option("id")
    page.get_by_label("Last days").fill("5")
    page.get_by_role("button", name="Apply").click()
    page.wait_for_url("**/?*within=5*")
    assert listed(page) == ["ZTF26a0", "ZTF26a1"]

    page.get_by_role("link", name="ZTF26a1").click()
    page.wait_for_url("**/objects/ZTF26a1")
    assert page.locator("img").evaluate("image => image.naturalWidth") == 1440
    assert len(listed(page)) == 8

    page.get_by_role("link", name="Photometry").click()
    page.wait_for_url("**/store/photometry*")
    assert len(listed(page)) == 10


def test_text_from_an_alert_stays_text(page):
    page.goto("/")
    assert MARKUP in listed(page)
    page.get_by_label("Object id").fill(MARKUP)
    page.keyboard.press("Enter")
    page.wait_for_url("**/objects/*")
    assert page.locator("h1").inner_text() == MARKUP
    assert page.locator("img").evaluate("image => image.naturalWidth") == 1440
    for path in "/rejects", "/store/estimates":
        page.goto(path)
        assert MARKUP in page.locator("tbody").inner_text()
        assert page.locator("img").count() == 0


def test_pages_follow_the_store_and_do_not_wait_for_its_writer(page, site, estimator):
    first_picture = site.get("/objects/ZTF26a0.png").content
    page.goto("/health")
    before = int(page.locator("#messages").inner_text())
    assert "Nothing is writing" in page.content()

    replayed(ztf_supernova("ZTF26a0", 9)[-1:], site.store, estimator)
    with writing(site.store, sole=True) as db, transaction(db):
        db.conn.execute("UPDATE counts SET messages = messages + 1000")
        page.reload()
        assert int(page.locator("#messages").inner_text()) == before + 1
        assert "is writing to this store" in page.locator(".running").inner_text()
        assert site.get("/objects/ZTF26a0.png").content != first_picture
        db.conn.execute("UPDATE counts SET messages = messages - 1000")


def test_json_is_what_the_commands_print(site):
    def printed(*words):
        return json.loads(command(*words, "--db", site.store, "--json"))

    assert site.get("/candidates.json", sort="z").json() == printed("list", "--sort", "z")
    assert site.get("/objects/ZTF26a1.json").json() == printed("show", "ZTF26a1")
    assert site.get("/health.json").json() == printed("status")
    assert site.get("/rejects.json").json() == printed("rejects", "list")


@pytest.mark.parametrize(
    ("path", "parameters", "status", "cause"),
    [
        ("/objects/absent", {}, 404, "no object"),
        ("/objects/absent.png", {}, 404, "no object"),
        ("/candidates.json", {"class": "Ix"}, 400, "valid: II"),
        ("/", {"min_z": "near"}, 400, "must be a number"),
        ("/", {"limit": "1e99"}, 400, "limit"),
    ],
)
def test_a_wrong_address_gets_its_cause(site, path, parameters, status, cause):
    answer = site.get(path, **parameters)
    assert (answer.status_code, cause in answer.text) == (status, True)


def test_sql_reads_but_cannot_write(site):
    before = science(site.store)
    counted = site.get("/store.json", sql="select count(*) from estimates").json()["rows"]
    assert counted == [[counts(site.store)["objects"]]]
    for sql in "delete from estimates", "with t as (select 1) delete from estimates":
        assert site.get("/store.json", sql=sql).status_code == 400
    assert science(site.store) == before


def test_it_listens_on_loopback(site):
    assert site.address.startswith("http://127.0.0.1:")


def test_a_port_in_use_or_a_missing_store_is_explained(site, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken, pytest.raises(InputError, match="--port"):
        command("serve", "--db", site.store, "--port", taken.getsockname()[1])
    with pytest.raises(SoftStreamError, match="no such store"):
        command("serve", "--db", tmp_path / "absent.db")
    assert not list(tmp_path.iterdir())
