import json
import os
import shutil
import subprocess
from xml.etree import ElementTree

import pytest
from helpers import rcoa

NAME = "</script><img src=x onerror=\"document.title='broken'\"> & @data@"


@pytest.fixture
def report(capsys, tmp_path):
    def written(suffix):
        quoted = "'" + NAME.replace("'", "''") + "'"
        scenario = (
            f"version: 1\ntitle: {quoted}\npath: {{points: [[0, 0], [70, 0]]}}\nobstacles: [{{id:"
            f" {quoted}, x: 30, y: 0.5, length: 4, width: 2}}]"
        )
        (tmp_path / "run.yaml").write_text(scenario)
        assert (
            rcoa(capsys, "sim", tmp_path / "run.yaml", "--report", tmp_path / f"run{suffix}")[0]
            == 0
        )
        return tmp_path / f"run{suffix}"

    return written


def test_page_stands_alone_and_names_stay_text(report):
    page = report(".html").read_text()
    assert "<img" not in page and "http" not in page.replace("http-equiv", "")
    assert page.count("</script>") == 2


def test_page_has_the_map_with_its_unknown_space(capsys, tmp_path):
    assert rcoa(capsys, "sim", "laser", "--report", tmp_path / "run.html")[0] == 0
    data = (tmp_path / "run.html").read_text().partition('<script id="data"')[2].partition(">")[2]
    layers = json.loads(data.partition("</script>")[0])["grids"][3]
    assert [name for name, _, ends in layers if ends] == ["unknown", "occupied"]


def test_animation_is_well_formed(report):
    assert ElementTree.parse(report(".svg")).findtext("{*}title") == NAME


def test_page_works_in_a_browser(report, tmp_path):
    browser = next(filter(shutil.which, ("chromium", "chromium-browser", "google-chrome")), None)
    if not browser:
        pytest.skip("no Chromium is installed")
    flags = [
        "--headless",
        "--disable-gpu",
        "--no-first-run",
        "--disable-background-networking",
        "--disable-component-update",
        "--dump-dom",
    ]
    flags += ["--no-sandbox"] * (os.geteuid() == 0) + [f"--user-data-dir={tmp_path / 'profile'}"]
    shown = subprocess.run(
        [browser, *flags, f"{report('.html').as_uri()}#3"],
        capture_output=True,
        text=True,
        timeout=120,
    ).stdout
    body = shown.partition('<script id="data"')[0]
    assert '<span id="clock">3.00 s</span>' in body
    assert "Passing right of '&lt;/script&gt;&lt;img" in body
    assert body.count("<canvas") == 8 and "ARRIVED" in body and "<img" not in body
    assert "coming too close to '&lt;/script&gt;&lt;img" in body
