"""The model itself: the groups' paths, and the units' memberships of them."""
