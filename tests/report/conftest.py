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
def visit(browser):
    """Open a file, which may ask for nothing else."""
    page = browser.new_page(viewport={"width": 1200, "height": 900}, offline=True)
    opened, trouble = [], []
    page.on("console", lambda message: trouble.append(message.text))
    page.on("pageerror", lambda error: trouble.append(str(error)))
    page.on("request", lambda request: request.url in opened or trouble.append(request.url))

    def visit(path):
        opened.append(path.as_uri())
        page.goto(opened[-1])
        return page

    yield visit
    page.close()
    assert trouble == []


@pytest.fixture
def show(visit, tmp_path):
    """Write a report with the arguments of `write_reports`, and open it."""

    def show(problem, schedule, **options):
        write_reports(problem, schedule, tmp_path, **options)
        return visit(tmp_path / "report.html")

    return show
