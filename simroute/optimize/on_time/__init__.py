"""Stochastic on-time arrival: the optimal adaptive policy, and the best fixed route."""
