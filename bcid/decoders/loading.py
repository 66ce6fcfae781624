"""Puts a decoder together from its settings and its model."""

from pathlib import Path
from typing import Any

from bcid import registry
from bcid.backoff import describe
from bcid.decoders.base import Decoder, DecoderSettings
from bcid.decoders.model import Model, load_model
from bcid.errors import BcidError, InputError
from bcid.settings import parse


def make_decoder(name: str, settings: DecoderSettings, model: Model | None) -> Decoder[Any]:
    if model and model.paradigm != name:
        raise InputError(
            f"The {name} decoder was given a {model.paradigm} model. Train one with --paradigm {name}."
        )
    try:
        decoder: Decoder[Any] = registry.find("decoder", name)(settings, model)
    except BcidError:
        raise
    except Exception as error:
        raise damaged(name, error) from error
    return decoder


def damaged(name: str, error: Exception) -> InputError:
    return InputError(f"The {name} model is damaged ({describe(error)}). Train it again.")


def open_decoder(model: Path | str | None = None, kind: str | None = None, **settings: Any) -> Decoder[Any]:
    """The decoder of a model file, or one of a `kind` that needs no model, with its table's settings."""
    loaded = None if model is None else load_model(Path(model))
    name = kind or (loaded.paradigm if loaded else "blink")
    decoder = registry.find("decoder", name)
    if decoder.needs_model and loaded is None:
        raise InputError(f"The {name} decoder needs a model. Make one with `bcid train`.")
    return make_decoder(name, parse(decoder.Settings, settings, f"decoders.{name}"), loaded)
