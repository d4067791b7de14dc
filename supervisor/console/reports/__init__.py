"""The self-contained pages that `--html` writes, a module for each command."""
