import gc

# Otherwise much of the time goes to searching the libraries' many objects for garbage.
gc.set_threshold(100_000, 50, 50)


def pytest_collection_modifyitems(items):
    """Slow files first, so that parallel workers finish together."""
    items.sort(key=lambda item: not item.parent.get_closest_marker("slow"))
