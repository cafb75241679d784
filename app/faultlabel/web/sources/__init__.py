"""What the pages read from: open runs, uploads and live feeds."""
