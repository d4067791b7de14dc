"""The cycle, and what runs it: live, or offline."""
