"""What a user does on a page, and reads from it."""

import re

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


def download(page, label):
    with page.expect_download() as started:
        button(page, label).click()
    return started.value.path().read_text(encoding="utf-8")


def column(page, heading):
    table = page.locator(".fw-table:visible").first
    place = table.locator("th").all_inner_texts().index(heading) + 1
    return table.locator(f"td:nth-child({place})").all_inner_texts()


def upload(page, name, content):
    file = {"name": name, "mimeType": "text/csv", "buffer": content}
    page.locator("input[type=file]").first.set_input_files(file)


def result(page, *words):
    """Wait for the result of the command that holds these words, and return that command."""
    command = page.get_by_label("The same from a terminal")
    for word in words:
        expect(command).to_contain_text(word)
    expect(page.locator(".fw-data .fw-report")).to_be_visible()
    return command.inner_text()


def uploads(server):
    return sorted(file.name for file in server[1].parent.glob("foodweb-*/*"))
