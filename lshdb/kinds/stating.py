"""The settings that a user's options state, before any data has been read."""

from lshdb.errors import OptionError
from lshdb.keys import quote
from lshdb.kinds import KINDS, kind_for, kind_named, kind_with, metrics
from lshdb.readers import InputOptions
from lshdb.settings import (
    DEFAULT_KIND,
    REPEAT_RULES,
    RequestedParameters,
    Settings,
    check_seed,
    one_of,
)


def stated_settings(
    name: str,
    metric: str | None,
    weighted: bool,
    repeats: str | None,
    parameters: RequestedParameters,
    seed: int,
) -> tuple[Settings, RequestedParameters]:
    """Return the settings for a kind and its options, and the parameters in their plain types.

    A metric, or an option for text, implies its kind. The bands and rows in the settings are
    placeholders, since the real ones may depend on the data.
    """
    kind = kind_named(name)
    if name is DEFAULT_KIND and metric is not None:
        kind = kind_for(metric)
    if name is DEFAULT_KIND and parameters.text_options:
        kind = next(each for each in KINDS.values() if each.has_shingles)
    if metric is not None:
        one_of("metric", metric, metrics())
    metric = kind.family_named(metric).measure.name
    settings = Settings(kind.name, metric, 1, 1, check_seed(seed), repeats=_rule(weighted, repeats))
    kind = kind_with(settings)
    parameters = kind.checked_parameters(parameters, metric)
    return kind.for_reading(settings, parameters), parameters


def _rule(weighted: bool, repeats: str | None) -> str | None:
    """Return the rule for repeated edges, or None for no weights."""
    if not isinstance(weighted, bool):
        raise OptionError(f"weighted must be True or False, not {quote(weighted)}")
    InputOptions(repeats=repeats, keeps_weights=weighted).refuse_unused_weights()
    return (repeats or REPEAT_RULES[0]) if weighted else None
