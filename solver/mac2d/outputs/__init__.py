"""What is read from a state: fields, probes, surfaces, places and balances."""
