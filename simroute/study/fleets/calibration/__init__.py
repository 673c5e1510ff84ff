"""Fitting a fleet scenario to the log of a real service."""
