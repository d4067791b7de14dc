"""The `apc` command, with a module for each subcommand. Modules that start with `_` are shared by several."""
