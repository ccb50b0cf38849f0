"""The discrete equations, as sparse maps built from the terms."""
