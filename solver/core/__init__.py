"""The protocols between solvers and what uses them, and the records that pass through those."""
