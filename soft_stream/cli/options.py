"""The options that many commands share."""

import re
import tomllib
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from soft_stream.errors import ConfigError

if TYPE_CHECKING:
    from soft_stream.config import Config

ConfigFile = Annotated[
    Path | None, typer.Option("--config", metavar="TOML", help="A configuration file.")
]
Preset = Annotated[str | None, typer.Option("--preset", metavar="NAME", help="default or paper.")]
Settings = Annotated[
    list[str] | None,
    typer.Option(
        "--set", metavar="KEY=VALUE", help="Override a setting, as in operator=yager. Repeatable."
    ),
]
ZMax = Annotated[float | None, typer.Option("--z-max", help="The highest redshift to consider.")]
PassbandFiles = Annotated[
    list[Path] | None,
    typer.Option(
        "--passbands", metavar="CSV", help="More passbands: band, wavelength (Å), transmission."
    ),
]
ObjectsFile = Annotated[
    Path | None,
    typer.Option(
        "--objects", metavar="CSV", help="object_id and any of ra, dec, mwebv, z_helio, z_err."
    ),
]
Database = Annotated[Path, typer.Option("--db", metavar="DB", help="The SQLite store.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON.")]
Jobs = Annotated[
    int | None, typer.Option("--jobs", "-j", min=1, help="Processes to use. [default: all cores]")
]


def configure(
    config_file: Path | None,
    preset: str | None,
    settings: list[str] | None,
    z_max: float | None = None,
    passbands: list[Path] | None = None,
) -> "Config":
    """The configuration that the shared options describe."""
    from dataclasses import replace

    from soft_stream.config import load_config

    overrides = dict(parse_setting(setting) for setting in settings or [])
    if z_max is not None:
        overrides["engine.z_max"] = z_max
    config = load_config(config_file, preset=preset, overrides=overrides)
    added = tuple(str(path.absolute()) for path in passbands or [])
    return replace(config, passbands=config.passbands + added)


def parse_setting(setting: str) -> tuple[str, Any]:
    """KEY=VALUE, where the value is TOML or a bare word."""
    key, equals, text = (part.strip() for part in setting.partition("="))
    if not (key and equals):
        raise ConfigError(f"--set takes KEY=VALUE, not {setting!r}")
    try:
        return key, tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return key, _bare(text)


def _bare(text: str) -> Any:
    """What people type though TOML forbids it: .5, False, a word, or a list of words."""
    if re.fullmatch(r"[+-]?(\.\d+|\d+\.)([eE][+-]?\d+)?", text):
        return float(text)
    if words := re.fullmatch(r"\[([\w\s,-]+)\]", text):
        return words[1].replace(",", " ").split()
    return {"true": True, "false": False}.get(text.lower(), text)
