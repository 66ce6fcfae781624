"""Fits the SSVEP decoder to one person."""
