"""Recorded data, from a historian's export, a journal or InfluxDB, as evenly sampled series."""
