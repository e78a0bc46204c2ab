"""The model as users hold it: an ensemble that can be saved, loaded, described and pickled."""

from typing import Any

from ddop_bridge.catalogue import model_file
from ddop_bridge.ensemble.trained import Ensemble
from ddop_bridge.storage import array_file
from ddop_bridge.storage.contents import restored, stored, stored_settings, version_for
from ddop_bridge.support.errors import DdopError, InputError
from ddop_bridge.support.files import PathLike, atomic_write


class Model(Ensemble):
    """A trained parser. Get one from `train` or `load`. Only `save` and `info` are public."""

    def __repr__(self) -> str:
        return f"<{self.first.settings.model} model of {self.first.statistics['trees']:,} trees>"

    def __reduce__(self) -> tuple[Any, ...]:
        # As its file, so that the arrays come back aligned and writable, as kernels want them.
        return model_from_bytes, (model_bytes(self),)

    def info(self) -> dict[str, Any]:
        """Settings, sizes and the hash of the training trees, as `ddop info --json` has them."""
        first, voting, settings = self.first, self.voting, stored_settings(self.settings)
        binarization = settings.pop("binarization")
        tuned = voting and {
            "weights": voting.weight.round(3).tolist(),
            "lambda": voting.mistake_cost.item(),
        }
        return {
            **settings,
            "profile": first.profile.name,
            "binarization": binarization.pop("direction"),
            **binarization,
            **first.statistics,
            "labels": len(first.grammar.labels),
            "vocabulary": len(first.tokens),
            "productions": len(first.grammar.pcfg.parent),
            "binary_rules": len(first.grammar.rules.table),
            **(tuned or {}),
            **self._neural_facts(),
            **({"calibrated": True} if self.calibration else {}),
            **first.origin,
            "format_version": version_for(self),
        }

    def _neural_facts(self) -> dict[str, Any]:
        if not (self.scorer and self.mixing):
            return {}
        return {
            "encoder_revision": self.scorer.encoder.revision or None,
            "encoder_sha256": self.scorer.encoder.sha256,
            "encoder_layers": int(self.scorer.sizes[0]),
            "neural_share": round(self.mixing.neural_share, 3),
            "lambda": self.mixing.mistake_cost.item(),
        }

    def save(self, path: PathLike) -> None:
        """Write the model as one file, atomically."""
        with atomic_write(path) as stream:
            stream.writelines(array_file.encoded(*stored(self), version_for(self)))


def as_model(ensemble: Ensemble) -> Model:
    """Give a trained ensemble the public methods."""
    return Model(**vars(ensemble))


def load(path: PathLike) -> Model:
    """Open a model file that `Model.save` or `ddop train` wrote, or by its name one of `get`."""
    path = model_file(path)
    header, arrays = array_file.read(path)
    try:
        return as_model(restored(header, arrays))
    except (LookupError, TypeError, ValueError, AttributeError, DdopError) as error:
        raise InputError(str(path), None, f"the model is damaged ({error})") from error


def model_bytes(model: Model) -> bytes:
    """What the model's file would hold."""
    return b"".join(array_file.encoded(*stored(model), version_for(model)))


def model_from_bytes(data: bytes) -> Model:
    """The model that `model_bytes` was given."""
    return as_model(restored(*array_file.decoded(data)))
