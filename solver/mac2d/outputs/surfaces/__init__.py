"""Forces, flows and means of each wall and solid."""
