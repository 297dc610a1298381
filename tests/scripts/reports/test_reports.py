import hashlib
import os
import re
import shutil
import subprocess

import pytest

from tests import samples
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
        assert "<script" not in dom
        assert "<title>hacked" not in dom
        addresses = re.findall(r'(?:src|href)="([^"]*)"', dom)
        assert addresses
        assert all(address.startswith("data:image/png") for address in addresses)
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
    assert dom.count("<img") == 2
    assert "complian" not in re.sub(r'src="[^"]*"', "", dom)


def test_the_spectra_report(record, tmp_path, browse):
    shakespec("spectra", record.parent, "--report", tmp_path / "report.html")
    assert "&lt;script&gt;" in browse(tmp_path / "report.html")


def test_the_evaluation_report(tmp_path, browse):
    flatfile().assign(record_id=HOSTILE).to_csv(tmp_path / "<b>.csv", index=False)
    shakespec(
        "evaluate", "crustal", "--data", tmp_path / "<b>.csv", "--report", tmp_path / "report.html"
    )
    dom = browse(tmp_path / "report.html")
    assert "&lt;b&gt;.csv" in dom
    assert "mean-shape" in dom
