"""Known events: work orders, failure lists and label columns, as answers."""
