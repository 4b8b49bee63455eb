"""The marks that say where each default comes from: the paper, its authors' code, or a departure from the paper.

A mark is part of a field's annotation. The marks fill the column Origin of docs/settings.md, and give the values that
`method: paper` sets.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from pydantic import BaseModel
from pydantic.fields import FieldInfo

NEVER = 1_000_000
"""A threshold that nothing reaches, which switches off a step that the paper does not have."""


@dataclass(frozen=True)
class Paper:
    """The mark of a default that the paper states.

    Attributes
    ----------
    where
        The paper's section or equation.
    """

    where: str


@dataclass(frozen=True)
class Authors:
    """The mark of a default that comes from the authors' public code or trigger table, and not from the paper's text.

    Attributes
    ----------
    where
        Whether the value is from the code or from the table, with any qualification.
    """

    where: str = "code"


@dataclass(frozen=True)
class Differs:
    """The mark of a default that departs from the paper.

    Attributes
    ----------
    paper_value
        The value that `method: paper` sets.
    reason
        What the paper or the authors' code does, and where.
    """

    paper_value: Any
    reason: str


Origin = Paper | Authors | Differs


def origin_of(field: FieldInfo) -> Origin | None:
    """Return a setting's mark, or None if the paper gives no value for it."""
    return next((mark for mark in field.metadata if isinstance(mark, Origin)), None)


def preset(section: type[BaseModel], *, paper: bool) -> dict[str, Any]:
    """Collect the settings in which the default method differs from the paper's.

    Parameters
    ----------
    section
        The model of the config, or of one of its sections.
    paper
        Whether to give the paper's values or the defaults.

    Returns
    -------
    dict
        The values, nested by section as in a config file.
    """
    values = {}
    for name, field in section.model_fields.items():
        if isinstance(origin := origin_of(field), Differs):
            values[name] = origin.paper_value if paper else field.default
        elif isinstance(field.default, BaseModel) and (inner := preset(type(field.default), paper=paper)):
            values[name] = inner
    return values


def with_preset(given: Any, values: Mapping[str, Any]) -> Any:
    """Fill in the values of a preset wherever the user's settings lack the key, at any depth."""
    if isinstance(given, BaseModel):
        given = given.model_dump(exclude_unset=True)
    if not isinstance(given, Mapping):
        # Leave the mistake to the validation, which says that the section should contain keys and values.
        return given
    filled = {**values, **given}
    for name, inner in values.items():
        if isinstance(inner, Mapping) and name in given:
            filled[name] = with_preset(given[name], inner)
    return filled
