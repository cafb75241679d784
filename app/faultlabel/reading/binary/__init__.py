"""Files that are not text: workbooks, Parquet and SQLite."""
