"""The full-order solver: the marker-and-cell scheme on a staggered grid."""
