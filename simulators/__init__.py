"""Simulated plants behind a simulated DCS. They share no code with the controller, and are not a public API."""
