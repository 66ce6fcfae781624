"""Fitting and honest evaluation; the only importer of scikit-learn."""
