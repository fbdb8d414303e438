"""Priors, posteriors and what follows from their draws."""
