"""Training runs: on this machine alone, or as durable jobs shared between workers."""
