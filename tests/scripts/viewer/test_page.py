"""An analyst's jobs in Chromium, each judged by what `spectra` then makes of the review."""

import io
import zipfile

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import shakespec
from tests import browsing, samples
from tests.browsing import redrawn
from tests.doc_references import peer_samples

HOSTILE = '<img src=x onerror="document.title=1">'
SPIKE_S = 30.0


def knet_record(folder, station, seed, spike=False):
    for place, direction in enumerate(("EW", "NS")):
        gal = samples.motion(seed + place, count=4000, peak=20 * seed)
        if spike and not place:
            gal[round(100 * SPIKE_S)] = 900
        text = samples.knet(gal, station=station, direction="-".join(direction))
        samples.write(folder / f"{station}.{direction}", text)


@pytest.fixture(scope="module")
def browser():
    with browsing.chromium() as launched:
        yield launched


@pytest.fixture
def tab(browser):
    """A function that opens an address. No tab may raise an error, or ask another host."""
    context = browser.new_context(viewport=browsing.LAPTOP)
    context.set_default_timeout(30_000)
    slips = []
    context.on("weberror", lambda error: slips.append(error.error))
    context.on("request", lambda asked: "//127.0.0.1:" in asked.url or slips.append(asked.url[:80]))

    def opened(address, with_a_record=True):
        page = context.new_page()
        page.goto(address)
        if with_a_record:
            page.wait_for_function("() => document.body.dataset.drawn")
        return page

    yield opened
    context.close()
    assert [slip for slip in slips if not str(slip).startswith(("data:", "blob:"))] == []


@pytest.fixture
def folder(tmp_path):
    for seed, station in enumerate(("AAA001", "BBB002", "CCC003"), start=1):
        knet_record(tmp_path / "in", station, seed, spike=station == "BBB002")
    return tmp_path / "in"


def press(page, key):
    with redrawn(page):
        page.keyboard.press(key)


def drag(page, name, pixels):
    box = page.locator(f".handle[data-name={name}]").bounding_box()
    x, y = box["x"] + box["width"] / 2, box["y"] + 5
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x + pixels, y, steps=2)
    with redrawn(page):
        page.mouse.up()
    page.wait_for_function("() => !shown.trying")


def drawn(page, chart, name):
    """The points of the curves of this name, from the top row down."""
    curves = page.evaluate(f"byId('{chart}').data.map(({{name, x, y}}) => [name, x, y])")
    return [np.array([x, y], dtype=float) for label, x, y in curves if label == name]


def names(page):
    return [name[-6:] for name in page.locator(".row .name").all_inner_texts()]


def download(page, choice):
    with page.expect_download() as coming:
        page.select_option("#download", choice)
    return coming.value.path().read_bytes()


def test_a_review_is_repeated_by_spectra_and_can_be_taken_away(folder, tab, tmp_path):
    review = tmp_path / "review.csv"
    with browsing.viewer([folder], review) as address:
        page = tab(address)
        drag(page, "low_corner_hz", 40)
        drag(page, "window_end_s", -60)
        (_, acceleration_g), _, (_, displacement_cm) = drawn(page, "traces", "EW")
        ((periods_s, psa_g),) = drawn(page, "panel", "geomean, 5%")
        files = zipfile.ZipFile(io.BytesIO(download(page, "files at2")))
        assert download(page, "picture pdf").startswith(b"%PDF")
        with page.expect_download() as coming:
            page.click("[data-chart=fourier]")
        assert coming.value.path().read_bytes().startswith(b"\x89PNG")

        page.keyboard.press("n")
        page.keyboard.type(f"={HOSTILE}, a drift\n")
        for key in "arr":
            page.keyboard.press(key)
        page.wait_for_function("() => !unsavedCount")
        page.reload()
        page.wait_for_function("() => document.body.dataset.drawn")
        press(page, "u")
        assert page.inner_text("#verdict") == "screening: good"
        assert HOSTILE in page.inner_text("#rows")
        taken = pd.read_csv(io.BytesIO(download(page, "table csv")))

    settings = shakespec.Settings(periods_s=periods_s)
    spectra = shakespec.compute_spectra(folder, settings, metadata=review)
    table = spectra.table
    assert table["quality"].tolist() == ["good", "bad", "good"]
    assert table["reviewed"].fillna("").tolist() == ["yes", "yes", ""]
    first = table.iloc[0]
    assert first["review_note"] == f"={HOSTILE}, a drift"
    assert 0.2 < first["low_corner_hz"] < 0.5
    assert 30 < first["window_end_s"] < 39
    assert psa_g == approx(first.filter(like="psa_g_").tolist(), rel=1e-5)
    assert taken["pgd_cm"].tolist() == approx(table["pgd_cm"].tolist())

    shakespec.process_records(folder, tmp_path / "out", metadata=review, file_format="at2")
    name = f"{first['record_id']}_EW.AT2"
    assert files.read(name) == (tmp_path / "out" / name).read_bytes()
    assert np.abs(acceleration_g).max() == approx(
        np.abs(peer_samples(tmp_path / "out" / name)).max(), rel=1e-4
    )
    assert np.abs(displacement_cm).max() > 0


def test_the_list_and_a_record_close_up(folder, tab, tmp_path):
    samples.write(folder / "empty.EW", "")
    with browsing.viewer([folder], tmp_path / "review.csv") as address:
        page = tab(address)
        for _ in range(2):
            page.click("[data-by=pga_g]")
        assert names(page) == ["BBB002", "CCC003", "AAA001"]
        page.fill("#filter", "bad spike")
        with redrawn(page):
            page.press("#filter", "Enter")
        assert names(page) == ["BBB002"]

        for curve in (drawn(page, "traces", "EW as read")[0], drawn(page, "traces", "EW")[0]):
            assert curve[0][curve[1].argmax()] == approx(SPIKE_S)  # thinned, and still there
        page.click("#faults button")
        page.wait_for_function("() => byId('traces').data[0].x.length < 400")
        times_s, samples_g = drawn(page, "traces", "EW")[0]
        assert np.diff(times_s) == approx(0.01)
        assert samples_g.max() == approx(900 / 980.665, rel=0.01)

        page.fill("#dampings", "2, 5")
        page.select_option("#overlays", "ec8:ag=0.25,ground=C")
        page.wait_for_function("() => byId('panel').data.length == 5")
        assert np.max(page.evaluate("byId('panel').data[0].y")) == approx(0.25 * 1.15 * 2.5)
        page.select_option("#overlays", "bssa14")
        page.wait_for_function("() => byId('panel').data[2].name.startsWith('bssa14')")
        for key, words in (("3", "pulse"), ("4", "5% damping"), ("2", "geomean.")):
            page.click("#title")
            page.keyboard.press(key)
            page.wait_for_selector(f"#remark:has-text('{words}')")
        assert "Arias intensity" in page.inner_text("#measures")

        page.click("#show-files")
        assert "empty.EW is refused" in page.inner_text("#refused")


def test_two_tabs_keep_each_others_decisions_and_a_senseless_one_is_not_saved(
    folder, tab, tmp_path
):
    review = tmp_path / "review.csv"
    with browsing.viewer([folder], review) as address:
        first, second = tab(address), tab(address)
        press(first, "]")
        press(second, "r")
        first.wait_for_selector("#verdict:has-text('rejected')")
        second.fill("#filter", "AAA")
        with redrawn(second):
            second.press("#filter", "Enter")
        press(second, "]")
        first.keyboard.press("u")
        first.wait_for_selector("#toast:has-text('Not undone')")
        first.fill("#low_corner_hz", "45")
        first.press("#low_corner_hz", "Enter")
        first.wait_for_selector("#toast:has-text('NOT saved')")
    assert pd.read_csv(review)[["quality", "low_corner_hz"]].values.tolist() == [["bad", 0.16]]


def test_dropped_columns_ask_for_their_step_and_outlast_a_kill(tab, tmp_path):
    text = "\n".join(f"{gal:.4f}" for gal in samples.motion(1, peak=98.0665))
    with browsing.command(cwd=tmp_path) as (process, address):
        page = tab(address, with_a_record=False)
        page.wait_for_selector("text=No records yet")
        page.evaluate(
            """([name, text]) => {
              const dataTransfer = new DataTransfer();
              dataTransfer.items.add(new File([text], name));
              dispatchEvent(new DragEvent("drop", { dataTransfer }));
            }""",
            [f"{HOSTILE}.txt", text],
        )
        page.fill("#dt", "0,01")
        page.select_option("#units", "cm/s2")
        with redrawn(page):
            page.click("text=Read the ticked files")
        assert "PGA 0.1 g" in page.inner_text("#facts")
        page.keyboard.press("r")
        page.wait_for_selector("#toast:has-text('rejected. Saved')")
        process.kill()
        process.wait()
        page.keyboard.press("a")
        page.wait_for_selector("#toast:has-text('NOT saved')")

    with browsing.viewer([], tmp_path / "review.csv") as address:
        page = tab(address)
        assert "rejected" in page.inner_text("#verdict")
        assert page.title() == "shakespec"
