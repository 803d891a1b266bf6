"""Notice a layer that counts as one a feature, although it has a field that may be its demand."""

from __future__ import annotations

import re

from ..feedback import Feedback
from ..model.data import Layer

MOST_NAMED = 8
# The last word of a name that marks an id, a coordinate, or a measure that a GIS adds by itself.
NO_DEMAND = re.compile(
    r"(^| )([fgou]?id|uuid|objectid|geoid|cartodb|\w*code|cd|\w*fips|zip|index|key"
    r"|[xyz]|[xy] ?coord\w*|(intpt)?(lat|lon|long)|lng|latitud\w*|longitud\w*|easting|northing)$"
    r"|^(id|lat|lon|long|lng|latitude|longitude) "
    r"|^(no|nr|row|col|column|left|top|right|bottom|shape (area|len\w*)|unnamed)$"
)


def review_unweighted(layer: Layer, feedback: Feedback) -> None:
    """Warn of the numeric fields of a layer for which no demand field was chosen."""
    read = [name for name, values in layer.columns.items() if values.dtype.kind in "iuf"]
    names = [name for name in dict.fromkeys([*read, *layer.numeric_fields]) if _may_count(name)]
    if names:
        more = f" and {len(names) - MOST_NAMED:,} more" if len(names) > MOST_NAMED else ""
        feedback.warn(
            f"No demand field was chosen, so each feature of '{layer.name}' counts as one. If its"
            f" demand is in a field, choose it (weight): {', '.join(names[:MOST_NAMED])}{more}."
        )


def _may_count(name: str) -> bool:
    words = re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name))
    return not NO_DEMAND.search(" ".join(words).lower())
