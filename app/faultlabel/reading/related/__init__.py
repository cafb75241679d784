"""Further files about a dataset's machines: later rows, sensors and known events."""
