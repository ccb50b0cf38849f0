"""The one query path, shared by HTTP, the command line and UM-Bridge."""
