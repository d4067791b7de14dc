"""Why the controller does what it does. All of it is derived on demand, so no cycle pays for it."""
