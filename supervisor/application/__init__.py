"""The YAML files as validated, typed values."""
