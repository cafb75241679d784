"""Small tables whose first row names the columns."""

from pathlib import Path

import pandas as pd


def read_small_table(path: Path) -> pd.DataFrame:
    return pd.read_csv(path, dtype=str, keep_default_na=False, encoding="utf-8-sig")
