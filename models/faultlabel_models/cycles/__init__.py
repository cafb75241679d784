"""States from the shape of repeating cycles: the part of the ticc model for cyclic sensors."""
