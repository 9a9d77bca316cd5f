"""Validated YAML files: rigs, protocols and studies."""

from pathlib import Path
from typing import TypeVar

import yaml
from pydantic import BaseModel, ConfigDict, ValidationError

from .errors import HyoidError
from .text import read_text

Model = TypeVar("Model", bound=BaseModel)


class Strict(BaseModel):
    """The base of every model that is read from YAML: an unknown key is an error."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


def load_yaml(path: Path, model: type[Model]) -> Model:
    """The file's content as ``model``, or an error that says what to correct."""
    try:
        return model.model_validate(yaml.safe_load(read_text(path)))
    except (yaml.YAMLError, ValidationError) as error:
        raise HyoidError(f"{path}: {error}") from None
