"""What the names of a demand layer and its fields suggest was meant."""

from __future__ import annotations

import re

from ..arrays import Array
from ..feedback import Feedback
from ..model.data import Layer
from ..naming import name_option
from .fields import sample_texts
from .money import remove_currency
from .numerals import possible_decimal_marks
from .raster_warnings import DENSITY_WORDS

MOST_NAMED = 8  # fields in one message
# The last word of a name that marks an id, a code, or a measure that a GIS adds by itself.
NO_DEMAND = re.compile(
    r"(^| )([fgou]?id|uuid|objectid|geoid|cartodb|\w*code|cd|\w*fips|zip|index|key|\w*phone)$"
    r"|^id |^(no|nr|row|col|column|left|top|right|bottom|shape (area|len\w*)|unnamed)$"
)
COORDINATE = re.compile(
    r"(^| )([xy]|[xy] ?coord\w*|(intpt)?(lat|lon|long)|lng|latitud\w*|longitud\w*"
    r"|easting|northing)$|^([xy]|lat|lon|long|lng|latitude|longitude) |^[xy]ll"
)
# Words that name an amount, even beside one of those: a merge of tables leaves sales_x.
AMOUNT = re.compile(
    r"\b(pop\w*|tot|total|people|persons|residents|inhabitants|einwohner|households|sales|revenue"
    r"|orders|visits|demand|weight|count|customers|patients|students|pupils|voters)\b"
)
DENSITY_FIELD = re.compile(
    r"\b(dens|popdens?|pd)\b|\b(per|pop|hab|inh) ?(sq ?)?(km|mi|mile|ha|hectare)\b"
)
# Names that leave it to the file's name to say what the values are.
PLAIN_VALUE = re.compile(r"z|val|value|band|dn|grid ?code|pop|population")
CODE_TEXT = re.compile(r"0\d|\d{10}")


def warn_of_unused_fields(layer: Layer, feedback: Feedback) -> None:
    """Warn of the fields of numbers in a layer for which no demand field was chosen."""
    numeric = [name for name, values in layer.columns.items() if _holds_numbers(values)]
    names = [
        name for name in dict.fromkeys([*numeric, *layer.numeric_fields]) if _may_be_demand(name)
    ]
    if len(names) > MOST_NAMED:  # the likeliest must be among those that are named
        names.sort(key=lambda name: not AMOUNT.search(_as_words(name)))
    if names:
        more = f" and {len(names) - MOST_NAMED:,} more" if len(names) > MOST_NAMED else ""
        feedback.warn(
            f"No demand field was chosen, so each feature of '{layer.name}' counts as one. If its"
            f" demand is in a field, choose it (weight): {', '.join(names[:MOST_NAMED])}{more}."
        )


def warn_of_density(layer: Layer, field: str, feedback: Feedback) -> None:
    """Warn if a field that is summed seems to hold a density."""
    words = _as_words(field)
    if DENSITY_WORDS.search(field.lower()) or DENSITY_FIELD.search(words):
        subject = f"The name of the field '{field}' of '{layer.name}'"
    elif DENSITY_WORDS.search(layer.name.lower()) and PLAIN_VALUE.fullmatch(words):
        subject = f"The name of '{layer.name}'"
    else:
        return
    feedback.warn(
        f"{subject} says density, but '{field}' is summed as counts. If its values are per km², set"
        f" {name_option('units', 'the units')} to per-km2."
    )


def _holds_numbers(values: Array) -> bool:
    """Tell a column of numbers, though they are stored as text. Codes such as 0101 are none."""
    if values.dtype.kind in "iuf":
        return True
    texts = sample_texts(values)
    are_numerals = bool(texts and possible_decimal_marks(remove_currency(texts)))
    return are_numerals and not any(map(CODE_TEXT.match, texts))


def _may_be_demand(name: str) -> bool:
    words = _as_words(name)
    is_coordinate = COORDINATE.search(words) and not AMOUNT.search(words)
    return bool(PLAIN_VALUE.fullmatch(words)) or not (is_coordinate or NO_DEMAND.search(words))


def _as_words(name: str) -> str:
    without_camel_case = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)
    return " ".join(re.findall(r"[^\W\d_]+", without_camel_case)).lower()
