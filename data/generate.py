"""Writes the simulated examples in this folder again: `python data/generate.py`."""

import json
from importlib import import_module
from pathlib import Path

EXAMPLES = [
    ("messages", "ship_drive_log.csv", "Ship drive log"),
    ("incidents", "plant_alarm_journal.csv", "Plant alarm journal"),
    ("ticc", "pump_modes.csv", "Pump modes"),
    ("hhsmm", "wear_to_failure.csv", "Wear to failure"),
    ("dynmix", "pump_fleet.csv", "Pump fleet"),
    ("emm", "pump_stream.csv", "Pump stream"),
]


def main() -> None:
    folder, listing = Path(__file__).parent, []
    for model, file, name in EXAMPLES:
        simulator = import_module(f"faultlabel_models.{model}.simulate")
        simulator.example().to_csv(folder / file, index=False, lineterminator="\n")
        settings = getattr(simulator, "EXAMPLE_SETTINGS", {})
        listing.append({"model": model, "file": file, "name": name, "settings": settings})
    (folder / "examples.json").write_text(json.dumps(listing, indent=2) + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
