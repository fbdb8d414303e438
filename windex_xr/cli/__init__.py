"""The `windex` command. Each subcommand is a function in a module of its own, listed here."""

import os
import warnings
from collections.abc import Sequence
from typing import Annotated

import typer

from windex_xr.cli import atlas, info
from windex_xr.cli.config import configurable
from windex_xr.cli.demo import demo
from windex_xr.cli.settings import Inputs, Settings, command
from windex_xr.cli.wording import complain
from windex_xr.errors import WindexError, WindexWarning
from windex_xr.version import __version__

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False)
app.command()(demo)
app.command()(command(info.info, Inputs))
app.command()(configurable(command(atlas.atlas, Settings)))


@app.callback(invoke_without_command=True)
def _options(
    context: typer.Context,
    version: Annotated[bool, typer.Option("--version", help="Show the version and exit.")] = False,
) -> None:
    """Extreme winds: return levels, NetCDF atlases and maps. Start with: windex demo"""
    if version:
        typer.echo(f"windex {__version__}")
        raise typer.Exit
    if context.invoked_subcommand is None:
        typer.echo(context.get_help())


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status. WINDEX_DEBUG=1 lets a traceback through."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("default", WindexWarning)
            warnings.showwarning = lambda message, *_, **__: complain("warning", message)
            return app(args=arguments, prog_name="windex", standalone_mode=False) or 0
    except (KeyboardInterrupt, typer.Abort):
        return _fail("Interrupted.", 130)
    except Exception as error:
        if os.environ.get("WINDEX_DEBUG", "0") not in ("", "0"):
            raise
        return _fail(*_explain(error))


def _explain(error: Exception) -> tuple[str, int]:
    # Recent typer versions carry a private copy of click, so its usage errors go by their shape.
    if hasattr(error, "format_message"):
        command = getattr(getattr(error, "ctx", None), "command_path", "windex")
        return f"{error.format_message().rstrip('.')}. See '{command} --help'.", 2
    if isinstance(error, WindexError | OSError):
        return str(error), 1
    return f"Unexpected {type(error).__name__}: {error} (WINDEX_DEBUG=1 shows where).", 1


def _fail(message: str, status: int) -> int:
    complain("error", message)
    return status
