"""Fits the size and pace of forced blinks to one person."""
