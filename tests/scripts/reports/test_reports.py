import base64
import hashlib
import os
import re
import shutil
import subprocess

import pytest

from tests import faults, samples
from tests.made_up import flatfile, shakespec

HOSTILE = "<script>document.title='hacked'</script> $x^$"


@pytest.fixture
def browse(tmp_path):
    browser = shutil.which("chromium") or shutil.which("google-chrome")
    if not browser:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(
            "Chromium is not installed"
        )
    flags = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"]
    flags += ["--disable-background-networking", "--disable-component-update"]
    flags += [f"--user-data-dir={tmp_path / 'profile'}", *["--no-sandbox"] * (os.geteuid() == 0)]

    def page(path):
        command = [browser, *flags, "--dump-dom", path.as_uri()]
        dom = subprocess.run(
            command, capture_output=True, text=True, check=True, timeout=120
        ).stdout
        assert dom.count("<script") == dom.count("script-src 'sha256-")
        assert "<title>hacked" not in dom
        addresses = re.findall(r'(?:src|href)="([^"]*)"', dom)
        assert addresses
        assert all(address.startswith(("data:image/png", "#")) for address in addresses)
        return dom

    return page


@pytest.fixture
def record(tmp_path):
    (tmp_path / "in").mkdir()
    for seed, label in enumerate(("0", "90")):
        path = tmp_path / "in" / f"{label}.AT2"
        samples.write(path, samples.at2(samples.motion(seed), label, station=HOSTILE))
    return path


def test_the_design_report(record, tmp_path, browse):
    target = ("--target", "ec8", "--ag", 0.9, "--ground-type", "D", "--period", 1)
    shakespec("design", record.parent, *target, "-o", tmp_path / "out")
    dom = browse(tmp_path / "out" / "report.html")
    checksum = hashlib.sha256(record.read_bytes()).hexdigest()
    for text in ("&lt;script&gt;", checksum, "EN 1998-1:2004", "above 4", "shakespec 1.", "low_hz"):
        assert text in dom
    assert (dom.count("<img"), dom.count("<svg"), dom.count("Displacement (cm)")) == (1, 1, 2)
    assert "complian" not in re.sub(r'src="[^"]*"', "", dom)


def test_the_report_of_a_matched_suite_under_a_rule(record, tmp_path, browse):
    flags = ("--target", "ec8:ag=0.2,ground=B", "--rule", "ec8", "--period", 0.5, "--match")
    shakespec("design", record.parent, *flags, "-o", tmp_path / "out", status=1)
    dom = browse(tmp_path / "out" / "report.html")
    assert re.search(r'count of pairs, at least</td><td>3</td><td>1</td><td class="no">', dom)
    assert "cannot be checked here" in dom
    assert (dom.count("Arias intensity (m/s)"), dom.count('class="seed"')) == (2, 9)


def test_the_spectra_report(record, tmp_path, browse):
    shakespec("spectra", record.parent, "--report", tmp_path / "report.html")
    assert "&lt;script&gt;" in browse(tmp_path / "report.html")


def test_the_review_page_draws_flagged_records_and_sorts(tmp_path, browse):
    for seed, peak in enumerate((20, 100, 3)):
        gal = samples.motion(seed, count=4000, peak=peak)
        gal = faults.spike(gal, 0.01) if peak == 20 else gal
        samples.write(tmp_path / f"in/{seed}.EW", samples.knet(gal, station=f"S{seed}"))
    path = tmp_path / "report.html"
    shakespec("spectra", tmp_path / "in", "--report", path, "--periods", "log:0.1:10:5")
    dom = browse(path)
    assert "3 records: 2 good, 0 doubtful, 1 bad." in dom
    assert (dom.count("<svg"), dom.count('class="fault"'), dom.count('href="#r0"')) == (1, 1, 1)

    # The page's own script with a click after it, under a hash that admits both.
    page = path.read_text()
    click = (
        "[...document.querySelectorAll('th')].find((th) => th.textContent == 'PGA (g)').click();"
    )
    script = re.search(r"<script>(.*)</script>", page, re.DOTALL)[1]
    digests = [
        base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()
        for text in (script, script + click)
    ]
    assert digests[0] in page
    path.write_text(page.replace(*digests).replace("</script>", f"{click}</script>"))
    assert re.findall(r"<td>(S\d)</td>", browse(path)) == ["S2", "S0", "S1"]


def test_the_evaluation_report(tmp_path, browse):
    flatfile().assign(record_id=HOSTILE).to_csv(tmp_path / "<b>.csv", index=False)
    shakespec(
        "evaluate", "crustal", "--data", tmp_path / "<b>.csv", "--report", tmp_path / "report.html"
    )
    dom = browse(tmp_path / "report.html")
    assert "&lt;b&gt;.csv" in dom
    assert "mean-shape" in dom
