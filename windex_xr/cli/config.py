"""Settings as a TOML file: `--config` reads one, and every run writes its own."""

import glob
import inspect
import os
import shlex
import tomllib
from collections.abc import Callable
from dataclasses import fields
from pathlib import Path
from typing import Annotated, Any, get_args

import typer

from windex_xr.cli.output import SETTINGS, maker, signature
from windex_xr.cli.settings import OUTPUT, RUN, Option, Settings, flag, options_of
from windex_xr.errors import FileError, OptionError, suggestion
from windex_xr.io.atomic import write_whole
from windex_xr.io.paths import find_files
from windex_xr.version import __version__

_OPTIONS = options_of(Settings)
_FIELDS = {field.name: field for field in fields(Settings)}
_PLAIN: dict[type, tuple[tuple[type, ...], str]] = {
    bool: ((bool,), "true or false"),
    int: ((int,), "a whole number"),
    float: ((int, float), "a number"),
    str: ((str,), "text in quotes"),
    Path: ((str,), "a path in quotes"),
}


def configurable(command: Callable[..., None]) -> Callable[..., None]:
    """The typer command of `Settings` with `--config`, whose values give way to typed flags."""

    def configured(context: typer.Context, config: Path | None, **values: Any) -> None:
        if config is not None:
            for name, value in read_config(config.expanduser()).items():
                source = context.get_parameter_source(name)
                if not (values[name] if name == "files" else source and source.name != "DEFAULT"):
                    values[name] = value
            _keep_from_replacing(config.expanduser(), Path(values["out"]).expanduser())
        if not values["files"]:
            context.fail("Missing argument 'FILES': name them, or set files in a --config file.")
        command(**values)

    argument = typer.Argument(metavar="FILES", help="Files, folders or quoted patterns.")
    option = typer.Option(
        metavar="FILE", help="Options from a TOML file. Flags override it.", rich_help_panel=OUTPUT
    )
    files, *others = inspect.signature(command).parameters.values()
    parameters = [
        files.replace(name="context", annotation=typer.Context),
        files.replace(annotation=Annotated[list[str] | None, argument], default=None),
        *map(_with_negation, others),
        files.replace(name="config", annotation=Annotated[Path | None, option], default=None),
    ]
    configured.__name__, configured.__doc__ = command.__name__, command.__doc__
    configured.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    configured.__annotations__ = {item.name: item.annotation for item in parameters}
    return configured


def _with_negation(parameter: inspect.Parameter) -> inspect.Parameter:
    """A switch that a file can turn on needs a flag that turns it off."""
    option = _OPTIONS[parameter.name]
    if option.opposite or parameter.default is not False:
        return parameter
    both = f"{flag(parameter.name)}/{flag('no_' + parameter.name)}"
    asked = typer.Option(both, help=option.help, rich_help_panel=option.step, show_default=False)
    return parameter.replace(annotation=Annotated[bool, asked])


def read_config(path: Path) -> dict[str, Any]:
    """The file's values, as the flags would give them."""
    try:
        table = tomllib.loads(path.read_text("utf-8-sig"))
    except OSError as error:
        raise FileError(f"--config {path} cannot be read: {error.strerror}.") from None
    except ValueError as error:
        raise FileError(
            f"{path} is not UTF-8 TOML: {error}. Put text in quotes, and a path with "
            "backslashes in single quotes."
        ) from None
    values: dict[str, Any] = {}
    for key, value in table.items():
        name = key.replace("-", "_")
        if name not in _FIELDS:
            raise OptionError(
                f"{path} has the unknown key {key!r}.{suggestion(name, list(_FIELDS))} The keys "
                "are files and the options of 'windex atlas --help', with no [sections]."
            )
        if name in values:
            raise OptionError(f"{path} sets {name} twice. Keep one.")
        values[name] = _files(value, path) if name == "files" else _value(name, value, path)
    return values


def write_config(path: Path, settings: Settings, command: str) -> None:
    """Write the file that repeats the run once it lies in `settings.out`."""
    import tomli_w

    out = settings.out.expanduser()
    # The files that were read, since a pattern or a folder may hold others later.
    table: dict[str, Any] = {"files": [_seen_from(out, one) for one in find_files(settings.files)]}
    for name, value in chosen(settings).items():
        is_path = _is_path(_OPTIONS[name], value, Path())
        table[name] = _seen_from(out, Path(value).expanduser()) if is_path else value
    heading = (
        f"# {signature(command)}\n"
        f"# Written by windex_xr {__version__}. Paths are relative to this file. To repeat the run:"
        f"\n#   {command} --config {SETTINGS} --out again\n"
    )
    write_whole(path, (heading + tomli_w.dumps(table | {"out": "."})).encode(errors="replace"))


def chosen(settings: Settings) -> dict[str, Any]:
    """The options that differ from their defaults, and the periods.

    Where to compute and what to replace is for each run to decide, and changes no number.
    """
    return {
        name: value
        for name, option in _OPTIONS.items()
        if name not in ("out", "overwrite") and option.step != RUN
        if (value := getattr(settings, name)) != _FIELDS[name].default or name == "periods"
    }


def as_flags(settings: Settings) -> str:
    """The arguments that give `settings`, quoted for a POSIX shell."""
    words = [f"./{name}" if name.startswith("-") else name for name in settings.files]
    for name, value in chosen(settings).items():
        if isinstance(value, bool):
            words.append(flag(name) if value else str(_OPTIONS[name].opposite))
        else:
            words += [flag(name), _as_text(value)]
    return shlex.join(words)


def _keep_from_replacing(config: Path, out: Path) -> None:
    if (out / SETTINGS).exists() and config.samefile(out / SETTINGS) and maker(config) is None:
        raise FileError(
            f"The run would replace {config} with its own settings. Rename the file, or choose "
            "another --out."
        )


def _as_text(value: Any) -> str:
    if isinstance(value, dict):
        listed = {key: item if isinstance(item, list) else [item] for key, item in value.items()}
        return ",".join(f"{key}={_as_text(one)}" for key, items in listed.items() for one in items)
    if isinstance(value, list | tuple):
        return ",".join(map(_as_text, value))
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)


def _value(name: str, value: Any, path: Path) -> Any:
    option, declared = _OPTIONS[name], get_args(_FIELDS[name].type)[0]
    if option.parse:
        wanted = f'a value like "{option.metavar}"'
        try:
            is_sound = not isinstance(value, bool) and option.parse(_as_text(value)) is not None
        except ValueError:
            is_sound = False
        kind: Any = _as_text
    else:
        kind = (get_args(declared) or [declared])[0]
        accepted, wanted = _PLAIN[kind]
        is_sound = type(value) in accepted
    if not is_sound:
        raise OptionError(f"In {path}, {name} takes {wanted}, not {value!r}.")
    if _is_path(option, value, path.parent) or _is_path(option, value, Path()):
        value = path.parent / os.path.expanduser(value)
    # A switch with no flag for "off" is off by being left out.
    return _FIELDS[name].default if value is False and not option.opposite else kind(value)


def _files(value: Any, path: Path) -> list[str]:
    names = [value] if isinstance(value, str) else value
    if not isinstance(names, list) or not all(isinstance(name, str) and name for name in names):
        raise OptionError(f'In {path}, files takes paths in quotes, such as ["gusts.csv"].')
    return [_beside(path.parent, os.path.expanduser(name)) for name in names]


def _beside(folder: Path, name: str) -> str:
    is_pattern = set(name) & set("*?[") and not os.path.exists(folder / name)
    return str(Path(glob.escape(str(folder)) if is_pattern else folder, name))


def _is_path(option: Option, value: Any, folder: Path) -> bool:
    """Some options take a name or a file, and are a path only if that file is there."""
    forms = (option.metavar or "").split("|")
    if not isinstance(value, str | Path) or not {"FILE", "DIR"} & set(forms):
        return False
    return len(forms) == 1 or os.path.exists(folder / os.path.expanduser(value))


def _seen_from(folder: Path, path: Path) -> str:
    if path.is_absolute():
        return str(path)
    return Path(os.path.relpath(path.parent.resolve() / path.name, folder.resolve())).as_posix()
