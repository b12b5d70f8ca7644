"""A user's settings, as the workflow takes a case."""

from typing import Any

from hydot.settings.scene import Settings

USUAL_SIZE = 40_000, 500, 18
_SIZES: dict[tuple[str, bool], tuple[int, int, int]] = {}  # the cases of a cohort share theirs


class UserCase:
    """A user's set-up. Only the keys that were given count, since leaving one out has a meaning."""

    def __init__(self, settings: Settings, **labels: Any) -> None:
        self.settings, self.labels = settings, labels
        self.values = settings.model_dump(mode="json", by_alias=True, exclude_unset=True) | labels

    def size(self) -> tuple[int, int, int]:
        """Vertices, pairs and wavelengths. The label `for_fit` says how to read the files."""
        if self.settings.mesh.is_to_be_meshed:  # which is a rule's work
            return USUAL_SIZE
        from hydot.scene.load import load_scene  # here, as the paper's study never needs it

        for_fit = self.labels.get("for_fit", False)
        known = self.settings.model_dump_json(exclude_unset=True), for_fit
        if known not in _SIZES:
            scene = load_scene(self.settings, for_fit)
            _SIZES[known] = len(scene.mesh.points), len(scene.pairs), len(scene.optics.wavelengths)
        return _SIZES[known]
