"""Separate blocks that a coordinator leads to the plant-wide optimum, after Mohseni (2013), in output form."""
