"""The outputs of a 3-D flow that are arrays: fields, slices, streamlines and the surfaces of solids."""
