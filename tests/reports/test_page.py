"""The report's page, in headless Chromium. The browser opens one local file, and nothing else."""

import base64
import io
import json
import os
import shutil

import numpy as np
import pytest
from PIL import Image
from selenium import webdriver

import skerry
from skerry._plots.figure import ACCENT

MARKUP = '</td></script><img src=x onerror="document.title=1">{{7*7}}&amp;'
NAMES = {1: "liver", 2: MARKUP, 3: "Aorta", 10: "left kidney"}
QUIET = (
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-dev-shm-usage",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE localhost, EXCLUDE 127.0.0.1",
)


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser"))), None)
    if not (program and (driver := shutil.which("chromedriver"))):
        give_up = pytest.fail if os.environ.get("SKERRY_NEEDS_BROWSER") else pytest.skip
        give_up("needs chromium and chromedriver on the PATH")
    options = webdriver.ChromeOptions()
    options.binary_location, options.ignore_local_proxy = program, True
    is_root = hasattr(os, "geteuid") and os.geteuid() == 0  # Chromium's sandbox refuses root.
    profile = f"--user-data-dir={tmp_path_factory.mktemp('profile')}"
    for argument in *QUIET, "--no-proxy-server", profile, *["--no-sandbox"] * is_root:
        options.add_argument(argument)
    options.set_capability("goog:loggingPrefs", {"browser": "ALL", "performance": "ALL"})
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SE_OFFLINE", "true")
        patch.setenv("SE_AVOID_STATS", "true")
        patch.setenv("no_proxy", "localhost,127.0.0.1")
        with webdriver.Chrome(options, webdriver.ChromeService(driver)) as chrome:
            chrome.set_window_size(1280, 800)
            yield chrome


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    """Of 70 classes: 2 is in three pieces, 10 in two, and 3 is absent."""
    labels = np.zeros((150, 90), "u1")
    for value in {*range(1, 71)} - {3}:
        labels[2 * value, 1 : 1 + value] = value
    labels[4, 30] = labels[4, 50] = 2
    labels[20, 14:17] = 10
    out = tmp_path_factory.mktemp("page") / "report.html"
    skerry.report(labels, out, expect="1..70", names=NAMES)
    return out


@pytest.fixture
def shown(browser, page):
    """Opens the page, and gives a function for the text of a column as it is shown."""
    browser.get("about:blank")
    for log in "browser", "performance":
        browser.get_log(log)
    browser.get(page.as_uri())
    script = """
        const at = document.querySelector(`th[data-field=${arguments[0]}]`).cellIndex;
        return [...document.querySelectorAll("#rows tbody tr")].map(x => x.cells[at].innerText);
    """
    return lambda field: browser.execute_script(script, field)


def find(browser, selector):
    return browser.find_element("css selector", selector)


def test_the_page_loads_with_no_error_and_no_request(browser, page, shown):
    events = [json.loads(entry["message"])["message"] for entry in browser.get_log("performance")]
    asked = [
        event["params"]["request"]["url"]
        for event in events
        if event["method"] == "Network.requestWillBeSent"
    ]
    assert [url for url in asked if not url.startswith("data:")] == [page.as_uri()]
    assert browser.get_log("browser") == []
    assert find(browser, "h1").text == "2 of 70 classes are split into pieces, and 1 is absent."
    assert shown("value")[:4] == ["3", "2", "10", "1"]


def test_names_stay_text(browser, shown):
    assert shown("name")[1] == MARKUP
    assert find(browser, "figcaption").text.startswith(f"{MARKUP} (2). A stray of 1 pixel")
    assert len(browser.find_elements("tag name", "img")) == 3


def test_each_picture_shows_its_stray(browser, shown):
    for picture in browser.find_elements("tag name", "img"):
        assert picture.get_property("naturalWidth") > 500
        png = base64.b64decode(picture.get_attribute("src").partition(",")[2])
        close_up = np.array(Image.open(io.BytesIO(png)).convert("RGB"), int)[:, 420:]
        assert (np.abs(close_up - list(bytes.fromhex(ACCENT[1:]))).max(axis=-1) < 24).sum() > 16


def test_a_heading_sorts_by_number_or_by_name(browser, shown):
    find(browser, "th[data-field=value]").click()
    assert shown("value") == [str(value) for value in range(1, 51)]
    find(browser, "th[data-field=value]").click()
    assert shown("value")[:2] == ["70", "69"]
    find(browser, "th[data-field=farthest]").click()
    assert shown("farthest")[:3] == ["47", "3", "0"]
    find(browser, "th[data-field=name]").click()
    assert shown("name")[:5] == [MARKUP, "Aorta", "left kidney", "liver", ""]
    find(browser, "#all").click()
    assert len(shown("value")) == 70


def test_the_table_is_filtered(browser, shown):
    for typed, values in ("KID", ["10"]), ("68", ["68"]), ("left liver", []):
        find(browser, "#filter").clear()
        find(browser, "#filter").send_keys(typed)
        assert shown("value") == values
    find(browser, "#filter").send_keys(webdriver.Keys.BACKSPACE * len("left liver"))
    find(browser, "#faulty").click()
    assert shown("value") == ["3", "2", "10"]
    assert find(browser, "#shown").text == "Showing 3 rows that match, of 70."


def test_more_rows_are_printed_than_are_shown(browser, shown):
    assert len(shown("value")) == 50
    assert base64.b64decode(browser.print_page()).startswith(b"%PDF")
    assert len(shown("value")) == 70


def test_a_page_of_any_length_is_small_and_says_what_it_left_out(tmp_path):
    names = dict.fromkeys(range(1, 20_001), "<'" * 70)
    skerry.report(np.arange(1, 20_001).reshape(100, -1), out := tmp_path / "a.html", names=names)
    assert out.stat().st_size < 7e6
    assert "of 20,000 rows. The other" in out.read_text()
