SLOW_FILES = ("tests/browser/", "tests/operations/test_kills", "tests/operations/test_deployment")


def pytest_collection_modifyitems(items):
    """Slow files first, so that parallel workers finish together."""
    items.sort(key=lambda item: not item.nodeid.startswith(SLOW_FILES))
