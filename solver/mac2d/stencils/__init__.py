"""The linear maps that the terms read: values, differences and fluxes on the cut grid."""
