"""Chromium under Playwright, and a viewer for it to open."""

import os
import shutil
import signal
import subprocess
import sys
import threading
import time
from contextlib import contextmanager

import pytest
from playwright.sync_api import sync_playwright

from pipeline import Settings
from pipeline.batch.browsing.archive import Archive
from pipeline.batch.browsing.review_table import ReviewTable
from pipeline.batch.spectra import RunOptions
from scripts.viewer.server import listening_socket, server_of

LAPTOP = {"width": 1366, "height": 700}


@contextmanager
def chromium():
    path = shutil.which("chromium") or shutil.which("google-chrome")
    if not path:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)("Chromium is absent")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@contextmanager
def viewer(paths, review, **settings):
    """In this process, once it has read its files. It gives its address."""
    archive = Archive(
        list(map(str, paths)), Settings(**settings), ReviewTable(review), RunOptions()
    )
    with listening_socket(0) as listener:
        server, address = server_of(archive, listener)
        thread = threading.Thread(target=server.run, args=[[listener]])
        thread.start()
        archive.start()
        while archive.stages:
            time.sleep(0.01)
        try:
            yield address
        finally:
            server.should_exit = True
            thread.join()
            archive.close()


@contextmanager
def command(*words, cwd=None):
    """`shakespec view` as a user starts it. It gives the process and its address."""
    line = [sys.executable, "-m", "shakespec", "view", "--no-browser", *map(str, words)]
    with subprocess.Popen(line, stderr=subprocess.PIPE, text=True, cwd=cwd) as process:
        try:
            yield process, next(said for said in process.stderr if said.startswith("http")).strip()
        finally:
            process.send_signal(signal.SIGINT)


@contextmanager
def redrawn(page):
    """Waits, after its block, until the page has drawn a record anew and saved all."""
    count = page.evaluate("Number(document.body.dataset.drawn ?? 0)")
    yield
    page.wait_for_function(f"() => document.body.dataset.drawn > {count} && !unsavedCount")
