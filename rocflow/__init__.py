"""Reduced models of laminar flow and heat transfer, with error bars."""
