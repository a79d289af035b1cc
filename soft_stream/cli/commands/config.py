"""`soft-stream config`"""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from soft_stream.cli import options
from soft_stream.errors import ConfigError

if TYPE_CHECKING:
    from soft_stream.config import Config
    from soft_stream.registry import Registry

app = typer.Typer(
    rich_markup_mode=None, help="The settings.\n\nExample: soft-stream config show --preset paper"
)


@app.command()
def show(
    preset: options.Preset = None,
    config: options.ConfigFile = None,
    settings: options.Settings = None,
    z_max: options.ZMax = None,
    passbands: options.PassbandFiles = None,
    db: Annotated[
        Path | None, typer.Option("--db", metavar="DB", help="Show a store's settings instead.")
    ] = None,
    as_json: options.AsJson = False,
) -> None:
    """Check the settings in force, and print them as TOML that --config reads.

    Example: soft-stream config show --set operator=dombi > soft.toml
    """
    import tomli_w

    from soft_stream.registry import Registry
    from soft_stream.store.reader import read_store

    if db is None:
        chosen = options.configure(config, preset, settings, z_max, passbands)
        _check_choices(chosen, Registry())
    elif preset or config or settings or passbands or z_max is not None:
        raise ConfigError("give either --db, or options that describe a configuration")
    else:
        with read_store(db) as store:
            chosen = store.config()
    table = _portable(chosen.as_table())
    print(json.dumps(table, indent=2, default=str) if as_json else tomli_w.dumps(table).rstrip())


def _check_choices(config: "Config", registry: "Registry") -> None:
    """Make each thing that it names, so that a wrong name or parameter shows here."""
    for kind, choices in {
        "library": config.libraries,
        "prior": config.priors.values(),
        "operator": [config.operator],
        "correction": config.corrections,
        "selection": [config.selection],
    }.items():
        for choice in choices:
            registry.make(kind, choice.name, choice.parameters)
    for name, parameters in config.formats.items():
        registry.make("format", name, parameters)


def _portable(value: Any, key: str = "") -> Any:
    """Paths made absolute, since in a file they would be relative to it. TOML has no None."""
    if isinstance(value, dict):
        return {name: _portable(item, name) for name, item in value.items() if item is not None}
    if isinstance(value, list):
        return [_portable(item, key) for item in value]
    is_path = isinstance(value, str) and key in ("path", "passbands")
    return str(Path(value).absolute()) if is_path else value
