import fast_run


def pytest_addoption(parser):
    parser.addoption("--fast", action="store_true", help="skip tests that are slow, build a study or start a process")


def pytest_configure(config):
    fast_run.active = config.getoption("--fast")


def pytest_runtest_setup(item):
    if item.get_closest_marker("slow"):
        fast_run.skip_because("it is slow")
