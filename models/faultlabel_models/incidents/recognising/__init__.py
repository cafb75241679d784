"""What a dictionary keeps of each state, and how other incidents are matched with that."""
