"""The numbers of the terms in a row of the scheme. From `FURTHER` on, they come in pairs that multiply."""

OWN, CROSS, ALONG, ACROSS, VISCOUS, GRADIENT, FURTHER = range(7)
