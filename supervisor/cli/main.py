"""Finds the commands, runs one, and turns errors into exit codes."""

import argparse
import ast
import contextlib
import gc
import importlib
import io
import os
import sys
from collections.abc import Sequence
from pathlib import Path
from types import ModuleType

from supervisor.errors import ApcError, InputError


def main(arguments: Sequence[str] | None = None) -> int:
    # The matrices are small, and a pool of threads would only compete with the DCS link for the cores.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if isinstance(sys.stdout, io.TextIOWrapper):  # a locale that lacks a name's letters must not end the command
        sys.stdout.reconfigure(errors="replace")
    options = _parse(list(sys.argv[1:] if arguments is None else arguments))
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


def _parse(arguments: list[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="apc", description="Advanced process control beside a DCS.")
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, summary in _summaries(arguments[:1]).items():
        command = commands.add_parser(name, help=summary, description=summary)
        if arguments[:1] == [name]:  # importing every command would make them all slow to start
            module = _command(name)
            module.add_arguments(command)
            command.set_defaults(execute=module.execute)
            # The plain parser refuses an optional positional argument that comes after an option.
            with contextlib.suppress(TypeError):  # from a command that has a positional one in an exclusive group
                return command.parse_intermixed_args(arguments[1:])
    return parser.parse_args(arguments)


def _command(name: str) -> ModuleType:
    """What the libraries make as they load lives for ever. Sparing it the collector shortens the start, and pauses."""
    if module := sys.modules.get(qualified := f"supervisor.cli.{name}"):
        return module
    gc.disable()
    try:
        return importlib.import_module(qualified)
    finally:
        gc.freeze()
        gc.enable()


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: object) -> None:
        print("apc", importlib.import_module("importlib.metadata").version("apc-supervisor"))
        parser.exit()


def _summaries(chosen: list[str]) -> dict[str, str]:
    """The module's docstring of the chosen command, or of them all if there is no such command."""
    files = [file for file in sorted(Path(__file__).parent.glob("[a-z]*.py")) if file.stem != "main"]
    files = [file for file in files if file.stem in chosen] or files
    return {file.stem: ast.get_docstring(ast.parse(file.read_bytes())) or "" for file in files}
