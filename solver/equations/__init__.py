"""What the terms of any solver are made of: sparse linear maps, and the pointwise formulas that combine them."""
