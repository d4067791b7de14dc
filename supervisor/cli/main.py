"""Finds the commands, runs one, and turns errors into exit codes."""

import argparse
import ast
import importlib
import os
import sys
from collections.abc import Sequence
from pathlib import Path

from supervisor.errors import ApcError, InputError


def main(arguments: Sequence[str] | None = None) -> int:
    # The matrices are small, and a pool of threads would only compete with the DCS link for the cores.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    arguments = sys.argv[1:] if arguments is None else arguments
    parser = argparse.ArgumentParser(prog="apc", description="Advanced process control beside a DCS.")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, summary in _summaries().items():
        command = commands.add_parser(name, help=summary, description=summary)
        if list(arguments[:1]) == [name]:  # importing every command would make them all slow to start
            module = importlib.import_module(f"supervisor.cli.{name}")
            module.add_arguments(command)
            command.set_defaults(execute=module.execute)
    options = parser.parse_args(arguments)
    try:
        return int(options.execute(options))
    except ApcError as error:
        print(error, file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    except BrokenPipeError:
        return 1
    except OSError as error:
        print(f"{error.filename}: {error.strerror}" if error.filename else error, file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130


def _summaries() -> dict[str, str]:
    """Each command's summary is its module's docstring."""
    files = sorted(Path(__file__).parent.glob("[a-z]*.py"))
    return {file.stem: ast.get_docstring(ast.parse(file.read_bytes())) or "" for file in files if file.stem != "main"}
