"""The timeline: segments beside messages or sensor traces, drawn anew for each window."""
