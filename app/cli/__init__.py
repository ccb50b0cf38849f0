"""The `rocflow` command."""
