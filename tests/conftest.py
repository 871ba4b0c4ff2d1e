import pytest


def pytest_addoption(parser):
    parser.addoption("--no-skips", action="store_true", help="fail where a test would skip for want of a tool")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    return _without_skip(item.config, (yield))


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report(collector):
    return _without_skip(collector.config, (yield))


def _without_skip(config, report):
    if report.skipped and config.getoption("--no-skips"):
        report.outcome, report.longrepr = "failed", f"skipped, but --no-skips is given: {report.longrepr}"
    return report
