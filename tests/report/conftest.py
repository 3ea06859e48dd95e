"""A headless browser that fails a test on any console message or request."""

import shutil

import pytest

from hybrid.report.bundle import write_reports

BROWSERS = ("chromium", "chromium-browser", "google-chrome", "chrome")


@pytest.fixture(scope="package")
def browser():
    path = next(filter(None, map(shutil.which, BROWSERS)), None)
    if path is None:
        pytest.skip(f"no browser on PATH (looked for {', '.join(BROWSERS)})")
    api = pytest.importorskip("playwright.sync_api", reason="playwright is not installed")
    with api.sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=path)
        yield chromium
        chromium.close()


@pytest.fixture
def show(browser, tmp_path):
    """Write a report with the arguments of `write_reports`, and open it."""
    page = browser.new_page(viewport={"width": 1200, "height": 900}, offline=True)
    report = (tmp_path / "report.html").as_uri()
    trouble = []
    page.on("console", lambda message: trouble.append(message.text))
    page.on("pageerror", lambda error: trouble.append(str(error)))
    page.on("request", lambda request: request.url == report or trouble.append(request.url))

    def show(problem, schedule, **options):
        write_reports(problem, schedule, tmp_path, **options)
        page.goto(report)
        return page

    yield show
    page.close()
    assert trouble == []
