"""What is done with many answers of a model: ranking its parameters, optimising them, and fitting them to data."""
