"""`python -m supervisor` is the `apc` command."""

from supervisor.cli.main import main

raise SystemExit(main())
