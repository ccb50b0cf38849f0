"""Random ordinary flows. A family's name and a seed give the same flow everywhere.

A new feature adds a function to `families.py`. The tests then hold a few of its flows to the properties that need no
reference, and `make bench ARGS=random-flows` holds many to finite elements.
"""
