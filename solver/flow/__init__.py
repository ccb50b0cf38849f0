"""The description of a flow: domain, walls, force and parameters."""
