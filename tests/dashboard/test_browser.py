import io
import re
import signal
import zipfile

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.needs import program
from tests.processes import Running, free_port, wait_for

NAME = "<img src=x onerror=alert(1)>"
expect.set_options(timeout=40_000)


@pytest.fixture
def page():
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program("chromium"))
        context, complaints = browser.new_context(), []
        context.on("console", lambda message: message.type == "error" and complaints.append(message.text))
        context.on("weberror", lambda error: complaints.append(error.error))
        context.on("dialog", complaints.append)
        page = context.new_page()
        page.complaints = complaints
        yield page
        browser.close()


def demo(port, *options):
    return Running("demo", "--scenario", "run", "--mqtt-port", 0, "--http-port", port, *options)


def test_watch_record_stop_and_read_the_report(page):
    with demo(0, "--athlete", NAME) as gateway:
        page.goto(gateway.says(r"Dashboard: (\S+)")[1])
        expect(page.locator("#name")).to_have_text(NAME)
        expect(page.locator("[data-number='gait.cadence_spm']")).to_have_text(re.compile(r"^1[678]\d$"))
        expect(page.locator("#phase")).to_have_text(re.compile(r"^1[678]\d°$"))
        for moving in (
            "document.querySelector('#knees canvas').toDataURL()",
            "document.querySelector('#feet').innerHTML",
        ):
            pictures = set()
            wait_for(lambda: pictures.add(page.evaluate(moving)) or len(pictures) > 3)  # noqa: B023

        page.get_by_label("Mass, kg").fill("64")
        page.get_by_role("button", name="Save").click()
        expect(page.locator("#answer")).to_have_text("Saved")
        page.get_by_role("button", name="Weigh").click()
        expect(page.locator("#answer")).to_contain_text("not calibrated")
        page.get_by_role("button", name="Record").click()
        expect(page.get_by_role("button", name="Stop")).to_be_visible()
        expect(page.locator("#steps")).to_have_text(re.compile(r"^(1[4-9]|[2-9]\d) steps$"))
        page.wait_for_timeout(5000)
        page.get_by_role("button", name="Stop").click()

        with page.expect_popup() as popup:
            page.get_by_role("link", name="Report").click()
        report = popup.value
        expect(report.locator("h1")).to_have_text(NAME)
        expect(report.locator("body")).to_contain_text("64 kg")
        expect(report.locator("body")).to_contain_text("not a medical device")
        expect(report.locator(".words")).to_contain_text("steps a minute")
        assert report.locator("img").count() == page.locator("main img").count() == 0
        tables = page.request.get(page.get_by_role("link", name="Tables").evaluate("link => link.href"))
        assert NAME.encode() in zipfile.ZipFile(io.BytesIO(tables.body())).read("contacts.csv")
        assert page.complaints == []


def test_a_squad_goes_stale_without_its_gateway_and_comes_back(page):
    port, options = free_port(), ("--athletes", 2, "--imus", "none", "--athlete", "=1+1")
    cadence = page.locator("[data-number='gait.cadence_spm']")
    with demo(port, *options) as gateway:
        page.goto(gateway.says(r"Dashboard: (\S+)")[1])
        page.get_by_role("link", name="=1+1-2").click()
        expect(page.locator("#name")).to_have_text("=1+1-2")
        expect(cadence).to_have_text(re.compile(r"^\d+$"))
        gateway.send_signal(signal.SIGSTOP)
        try:
            expect(cadence).to_have_class(re.compile("missing"))
        finally:
            gateway.send_signal(signal.SIGCONT)
    expect(page.locator("#link")).to_have_text("Reconnecting")
    with demo(port, *options):
        expect(page.locator("#link")).to_have_text("Live")
