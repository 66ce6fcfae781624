"""Trains the P300 speller on copy-spelling."""
