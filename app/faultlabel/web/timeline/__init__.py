"""What the timeline is drawn with: its axis, its shapes, and a module for each kind of lane."""
