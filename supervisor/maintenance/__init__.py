"""Step tests, identification, monitoring and diagnosis."""
