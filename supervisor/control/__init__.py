"""Steady-state targets, move plans and their solvers."""
