"""Physical specs: units, fluids and solids, turned into the plain flow of density 1 that the solvers know."""
