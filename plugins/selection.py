"""The default alert selection: drop what is surely not a supernova, and keep the rest.

Dropping one alert of a real supernova costs little, since the next repeats it as history. Dropping
them all loses it, so no rule rests on a property that a supernova can have throughout.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from typing import Any

from soft_stream import hookimpl
from soft_stream.alerts import Alert, Selection

_SIGNIFICANT = 5.0
_FEWEST_NEGATIVES = 3


@dataclass(frozen=True)
class DefaultSelection:
    """Thresholds on an alert's features; docs/alerts.md describes each rule.

    A feature that a survey does not give never counts against an alert.
    """

    keep_negative: bool = False
    min_real_bogus: float = 0.3
    min_deep_real_bogus: float = 0.5
    asteroid_arcsec: float = 5.0
    max_star_score: float = 0.8
    star_arcsec: float = 1.5
    max_contrast: float = 0.5
    max_age_days: float = 300.0
    max_detected_fraction: float = 0.1
    max_negative_fraction: float = 0.25

    def __post_init__(self) -> None:
        for field in fields(self):
            if getattr(self, field.name) < 0:
                raise ValueError(f"{field.name} cannot be negative")

    def reason_to_drop(self, alert: Alert) -> str | None:
        features = alert.features
        if features.get("asteroid_arcsec", math.inf) < self.asteroid_arcsec:
            return "asteroid"
        if self._is_artefact(features):
            return "artefact"
        if (
            features.get("star_score", 0) > self.max_star_score
            and features.get("star_arcsec", math.inf) < self.star_arcsec
        ):
            return "star"
        if features.get("negative") and not self.keep_negative:
            return "negative"
        return "variable" if self._is_variable(alert) else None

    def _is_artefact(self, features: Mapping[str, Any]) -> bool:
        if features.get("dipole") and features.get("signal_to_noise", math.inf) < _SIGNIFICANT:
            return True
        # The older score is low for bright supernovae, so it counts only without the deep one.
        if "deep_real_bogus" in features:
            return bool(features["deep_real_bogus"] < self.min_deep_real_bogus)
        return bool(features.get("real_bogus", 1) < self.min_real_bogus)

    def _is_variable(self, alert: Alert) -> bool:
        """Whether a much brighter source lies at the same place, and it has a record of varying."""
        features = alert.features
        if features.get("contrast", math.inf) >= self.max_contrast:
            return False
        # Galaxy nuclei collect stray detections over the years, so age alone would lose their
        # supernovae.
        persistent = features.get("detected_fraction", 1) > self.max_detected_fraction
        if persistent and features.get("age_days", 0) > self.max_age_days:
            return True
        detections = [point for point in alert.points() if point.kind == "detection"]
        negatives = sum(point.flux < 0 for point in detections)
        first = min((point.mjd for point in detections), default=alert.mjd)
        return (persistent and alert.mjd - first > self.max_age_days) or (
            negatives >= _FEWEST_NEGATIVES
            and negatives > self.max_negative_fraction * len(detections)
        )


@hookimpl
def soft_stream_selections() -> dict[str, Callable[..., Selection]]:
    return {"default": DefaultSelection}
