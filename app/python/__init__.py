"""The Python interface. `rocflow/__init__.py` exports its public names."""
