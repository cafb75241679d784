"""From segments to what people count: occurrences, and their downtime."""
