"""Clients for the systems around the controller. They know nothing of MPC, and are not a public API."""
