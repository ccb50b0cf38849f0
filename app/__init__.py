"""How people reach rocflow: HTTP, the command line and the job workers."""
