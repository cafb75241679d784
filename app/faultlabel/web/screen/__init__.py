"""The labelling screen: actions change one `View`, and every panel is drawn from it."""
