import os

import fast_run
from downturn.pipeline.job import ONE_THREAD

# Before numpy is imported, so that a build in this process gives the same bytes as a job.
os.environ.update(ONE_THREAD)


def pytest_addoption(parser):
    parser.addoption("--fast", action="store_true", help="skip tests that are slow, build a study or start a process")


def pytest_configure(config):
    fast_run.active = config.getoption("--fast")


def pytest_ignore_collect(collection_path):
    return (fast_run.active and collection_path.name in fast_run.WHOLE_STUDIES) or None


def pytest_runtest_setup(item):
    if item.get_closest_marker("slow"):
        fast_run.skip_because("it is slow")
