"""What a user does on a page, and reads from it."""

import re
import time

import pandas as pd
import pytest

expect = pytest.importorskip("playwright.sync_api", reason="the browser tests need it").expect

MARKUP = "<img src=x onerror=alert(1)>"


def button(page, name):
    return page.get_by_role("button", name=re.compile(rf"^\W*{name}$"))


def choose(page, label, value):
    page.get_by_label(label, exact=True).locator("..").click()
    page.get_by_role("option", name=value, exact=True).click()


def reset_with(page, settings):
    for label, value in settings.items():
        page.get_by_label(label).fill(str(value))
        page.keyboard.press("Enter")
    expect(page.get_by_text("Press Reset to use the new settings.")).to_be_visible()
    button(page, "Reset").click()
    expect(page.get_by_text("Press Reset")).to_be_hidden()
    expect(page.get_by_text(f"Landscape, {settings['Size']} × {settings['Size']}")).to_be_visible()
    expect(page.get_by_role("timer")).to_have_text("Step 0")


def step_shown(page):
    return int(re.sub(r"\D", "", page.get_by_role("timer").inner_text()))


def downloaded(page, label):
    with page.expect_download() as started:
        button(page, label).click()
    return started.value.path()


def download(page, label):
    return downloaded(page, label).read_text(encoding="utf-8")


def stream_of(page):
    return pd.read_csv(downloaded(page, "Download the stream"))


def column(page, heading):
    table = page.locator(".fw-table:visible").first
    place = table.locator("th").all_inner_texts().index(heading) + 1
    return table.locator(f"td:nth-child({place})").all_inner_texts()


def upload(page, name, content, label=None):
    field = page.get_by_label(label) if label else page.locator("input[type=file]").first
    field.set_input_files({"name": name, "mimeType": "text/csv", "buffer": content})


def result(page, *words):
    """Wait for the result of the command that holds these words, and return that command."""
    command = page.get_by_label("The same from a terminal")
    for word in words:
        expect(command).to_contain_text(word)
    expect(page.locator(".fw-grow .fw-report")).to_be_visible()
    return command.inner_text()


def eventually(find):
    """What ``find`` gives once it gives anything. For what ``expect`` cannot wait for."""
    deadline = time.monotonic() + 60
    while not (found := find()):
        assert time.monotonic() < deadline, "it did not happen"
        time.sleep(0.05)
    return found


def uploads(server):
    return sorted(file.name for file in server[1].parent.glob("foodweb-*/*"))
