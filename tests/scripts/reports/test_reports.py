import base64
import hashlib
import html
import os
import re
import shutil
import subprocess

import pandas as pd
import pytest

from tests import faults, samples, suites
from tests.made_up import flatfile, shakespec

HOSTILE = "<script>document.title='hacked'</script> $x^$"


@pytest.fixture
def chromium(tmp_path):
    browser = shutil.which("chromium") or shutil.which("google-chrome")
    if not browser:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(
            "Chromium is not installed"
        )
    flags = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"]
    flags += ["--disable-background-networking", "--disable-component-update"]
    flags += [f"--user-data-dir={tmp_path / 'profile'}", *["--no-sandbox"] * (os.geteuid() == 0)]

    def dom_of(path):
        command = [browser, *flags, "--dump-dom", path.as_uri()]
        return subprocess.run(
            command, capture_output=True, text=True, check=True, timeout=120
        ).stdout

    return dom_of


@pytest.fixture
def browse(chromium):
    def page(path):
        dom = chromium(path)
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
    for text in ("&lt;script&gt;", checksum, "EN 1998-1:2004", "above 4", "shakespec 1."):
        assert text in dom
    assert "low_hz" not in dom  # these records were never filtered
    assert (dom.count("<img"), dom.count("<svg"), dom.count("Displacement (cm)")) == (2, 1, 2)
    assert "complian" not in re.sub(r'src="[^"]*"', "", dom)


def test_the_report_of_a_matched_suite_under_a_rule(record, tmp_path, browse):
    flags = ("--target", "ec8:ag=0.2,ground=B", "--rule", "ec8", "--period", 0.5, "--match")
    shakespec("design", record.parent, *flags, "-o", tmp_path / "out", status=1)
    dom = browse(tmp_path / "out" / "report.html")
    assert re.search(r'count of pairs, at least</td><td>3</td><td>1</td><td class="no">', dom)
    assert "cannot be checked here" in dom
    assert (dom.count("Arias intensity (m/s)"), dom.count('class="seed"')) == (2, 9)


def lines_of(report):
    body = report.read_text().partition("<body>")[2]
    text = html.unescape(re.sub(r"<[^>]*>", " ", re.sub(r"</(p|h1|h2|tr|li)>", "\n", body)))
    return [" ".join(line.split()) for line in text.splitlines() if line.strip()]


def test_a_failed_suites_report_opens_with_its_verdict_and_never_claims_more(data, tmp_path):
    flags = ("--target", "asce7:sds=1.6,sd1=1.0,tl=8", "--rule", "asce7-16", "--period", 1.5)
    flags += ("--max-scale", 2, "--title", HOSTILE, "--metadata", data / "flatfiles/nga.csv")
    shakespec("design", data / "peer/nga-west2", *flags, "-o", tmp_path, status=1)
    lines = lines_of(tmp_path / "report.html")
    text = "\n".join(lines)
    assert lines[0].startswith("NOT MET: this suite fails 2 of")
    assert lines[1] == HOSTILE
    assert not re.search("just enough|meets", text)
    order = ["Target", "Checks of ASCE/SEI 7-16, chapter 16", "The suite against its target"]
    order += ["X and Y spectra", "Records", "Traces", "Appendix: the files used"]
    assert sorted(order, key=lines.index) == order
    assert re.search(r"lowest share of the target, at least 0.9 0.4\d+ no 16.2.3.2", text)
    assert "RSN753 Loma Prieta 1989 6.93 reverse Corralitos 0.2 Rjb 462 2" in lines
    assert "X: channel" in text
    chosen = set(pd.read_csv(tmp_path / "suite.csv")["record_id"])
    assert set(re.findall(r"(RSN\d+)_\S+ [0-9a-f]{64}", text)) == chosen


def test_a_suite_that_was_never_lifted_says_so(data, tmp_path):
    flags = ("--target", "asce7:sds=0.7,sd1=0.3,tl=8,level=mcer", "--rule", "asce7-16")
    shakespec("design", data / "peer/nga-west2", *flags, "--period", 0.5, "-o", tmp_path)
    table = pd.read_csv(tmp_path / "suite.csv")
    assert table["scale_factor"].equals(table["fitted_factor"])
    lines = lines_of(tmp_path / "report.html")
    assert lines[0].startswith("MET: ")
    assert "keep the factors of that fit" in lines[2]
    assert "stronger than the checks of its level need" in lines[3]


@pytest.mark.parametrize("paper_mm", [210, 215.9], ids=["A4", "Letter"])
def test_no_table_of_a_suite_is_wider_than_the_page(tmp_path, chromium, paper_mm):
    for number in (1, 2):
        for label, seed in (("N76W", number), ("S14W", number + 5)):
            names = {
                "station": "Aguascalientes_Presa_del_Rey" * 3,
                "event": f"Kahramanmaras_{number}",
            }
            text = samples.at2(suites.broadband(seed), label, **names)
            samples.write(tmp_path / f"in/{'a_long_name' * 9}{number}{label}.AT2", text)
    flags = ("--target", suites.TARGETS["tbec2018"], "--rule", "tbec2018", "--period", 0.5)
    shakespec("design", tmp_path / "in", *flags, "--match", "-o", tmp_path / "out", status=1)

    # The page is laid out by its rules for print, at the width between its margins of 16 mm.
    page = (tmp_path / "out/report.html").read_text().replace("@media print", "@media all")
    assert "@page { margin: 16mm; }" in page
    page = re.sub("<meta http-equiv[^>]*>", "", page)
    page += f"""<script>
    document.body.style.width = "{paper_mm - 32}mm";
    document.body.style.padding = 0;
    const edge = document.body.getBoundingClientRect().right;
    const parts = [...document.querySelectorAll("table, img, svg")];
    const excess = parts.map(part => Math.round(part.getBoundingClientRect().right - edge));
    document.title = "excess " + excess.join(" ");
    </script>"""
    (tmp_path / "printed.html").write_text(page)
    excess = re.search("<title>excess ([^<]*)", chromium(tmp_path / "printed.html"))[1].split()
    assert len(excess) >= 12
    assert max(map(int, excess)) <= 0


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
    assert (dom.count("<svg"), dom.count('class="fault"'), dom.count('href="#r0"')) == (2, 1, 1)
    assert "spike: EW, in g" in dom
    assert dom.count('<tr class="bad">') == 1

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
