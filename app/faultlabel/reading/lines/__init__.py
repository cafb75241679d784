"""Text that is no grid: logs, records of several lines, JSON, and patterns."""
