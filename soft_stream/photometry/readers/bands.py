"""From a file's band names and magnitude systems to passbands and AB."""

from collections.abc import Collection, Mapping, Sequence
from typing import TypeVar

from soft_stream.errors import ConfigError, InputError, unknown_name
from soft_stream.photometry.readers.magnitude_systems import AB_OFFSETS
from soft_stream.photometry.readers.options import SKIP, ReadOptions
from soft_stream.photometry.readers.sheet import plain_name

T = TypeVar("T")

_AB_SURVEYS = ("ztf", "lsst", "sdss", "des", "ps1", "megacam", "hsc", "euclid")
"""Beginnings of passband names whose surveys publish AB photometry."""

_SURVEY_SYNONYMS = {
    **dict.fromkeys(("rubin", "elasticc", "plasticc"), "lsst"),
    **dict.fromkeys(("panstarrs", "panstarrs1", "ps1md", "foundation", "yse"), "ps1"),
    **dict.fromkeys(("snls", "megacampsf"), "megacam"),
    "decam": "des",
    "sdssii": "sdss",
}
_BAND_SYNONYMS = {
    **{f"megacampsf{band}": f"megacam{band}" for band in "griz"},
    **{f"z{band}": f"ztf{band}" for band in "gri"},
    "bessellu": "bessellux",
    "2massk": "2massks",
}


class BandResolver:
    """Names passbands and AB offsets, or raises an InputError that gives the remedy."""

    def __init__(self, passbands: Collection[str], options: ReadOptions) -> None:
        self._passbands = passbands
        self._options = options
        self._by_plain_name: dict[str, list[str]] = {}
        for name in passbands:
            self._by_plain_name.setdefault(plain_name(name), []).append(name)
        for wanted in options.bands.values():
            if wanted != SKIP and not self._spelt_like(wanted):
                raise ConfigError(f"--band: {unknown_name('passband', wanted, passbands)}")
        if options.survey and not self._prefix(options.survey):
            valid = [*_AB_SURVEYS, "bessell", *_SURVEY_SYNONYMS]
            raise ConfigError(f"--survey: {unknown_name('survey', options.survey, valid)}")

    def passband(self, name: str, surveys: Sequence[str], beside: Collection[str]) -> str:
        """The passband that `name` means in the first known survey, with others `beside` it."""
        if wanted := _setting(self._options.bands, name):
            return self._spelt_like(wanted) or SKIP
        if found := self._spelt_like(name):
            return found
        prefix = next(filter(None, map(self._prefix, [*surveys, self._options.survey or ""])), "")
        # Beside B or V, case tells Johnson-Cousins' R from Sloan's r.
        case_matters = name[:1].lower() in "uri" and ("B" in beside or "V" in beside)
        is_other = prefix in _AB_SURVEYS if name.isupper() else prefix == "bessell"
        if prefix and not (case_matters and is_other):
            found = self._spelt_like(prefix + name)
        if found:
            return found
        hint = "" if prefix or len(name) > 2 else "say whose it is with --survey, "
        raise InputError(
            f"unknown band {name!r}; {hint}name its passband with --band {name}=PASSBAND "
            f"(`soft-stream plugins` lists them), give its curve with --passbands, "
            f"or leave it out with --band {name}={SKIP}"
        )

    def ab_offset(self, name: str, passband: str, system: str, release: str) -> float:
        """m_AB − m in the band called `name`. The `system` and data `release` may be empty."""
        system = system or self._options.zpsys or ""
        if plain_name(system) in ("ab", "abmag"):
            return 0.0
        for key in name, passband:
            if (given := _setting(self._options.ab_offsets, key)) is not None:
                return given
        if not system:
            if _is_published_on_ab(passband, release):
                return 0.0
            raise InputError(
                f"band {name!r} has no magnitude system; give --zpsys ab or --zpsys vega"
            )
        offset = AB_OFFSETS.get(plain_name(system), {}).get(passband)
        if offset is None:
            raise InputError(
                f"cannot convert band {name!r} from the magnitude system {system!r} to AB; "
                f"give m_AB − m with --ab-offset {name}=MAG"
            )
        return offset

    def _spelt_like(self, name: str) -> str | None:
        if name in self._passbands:
            return name
        plain = plain_name(name)
        found = self._by_plain_name.get(plain) or self._by_plain_name.get(
            _BAND_SYNONYMS.get(plain, ""), []
        )
        # Among short names, case is all that tells r from R.
        return found[0] if len(found) == 1 and len(plain) > 1 else None

    def _prefix(self, survey: str) -> str:
        prefix = _SURVEY_SYNONYMS.get(plain_name(survey), plain_name(survey))
        known = any(name.startswith(prefix) for name in self._by_plain_name)
        return prefix if known else ""


def _setting(by_band: Mapping[str, T], name: str) -> T | None:
    """What the user gave for this band. Case is ignored, unless it is all that tells r from R."""
    if name in by_band or len(plain_name(name)) < 2:
        return by_band.get(name)
    return next((by_band[key] for key in by_band if key.casefold() == name.casefold()), None)


def _is_published_on_ab(passband: str, release: str) -> bool:
    if passband.startswith("megacam") and release:  # SNLS's releases before JLA are on Vega.
        return "jla" in release.lower() or "pantheon" in release.lower()
    return passband.startswith(_AB_SURVEYS)
