"""The place of each value of a surface in two dimensions, as `flow.quantities.surface_keys` orders them."""

FORCE_X, FORCE_Y, TORQUE, FLOW_RATE, MEAN_PRESSURE, HEAT_FLOW, MEAN_T = range(7)
