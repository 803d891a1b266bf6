"""Cut a territory into small cells, which then go to regions as whole areas do."""

from __future__ import annotations

import numpy as np
import shapely

from ...demand.base import loads_in
from ...feedback import Feedback
from ...geometry.cut import cut_into_faces
from ...model.task import Task
from ..plane.space import Plane
from ..voronoi_cells import count_cells, draw_cell_borders
from .space import Areas


class Cells(Areas):
    """Small areas of our own making."""

    are_cells = True


def cut_into_cells(plane: Plane, task: Task, feedback: Feedback) -> Cells | None:
    """Return the plane as small whole areas, unless there would be fewer than regions."""
    territory, demand = plane.territory, plane.demand
    coast = shapely.get_parts(territory.shape.boundary)
    borders = draw_cell_borders(territory, demand, count_cells(task.count), task.fixed)
    feedback.check()
    faces, _ = cut_into_faces(territory, np.concatenate([coast, borders]))
    feedback.check()
    cells = shapely.multipolygons(faces[:, None])
    if len(cells) < task.count:
        return None
    loads = tuple(loads_in(demand, cells).T) if demand.loads else ()
    silent = Feedback(is_cancelled=feedback.is_cancelled)
    return Cells(territory, cells, demand, loads, task.fixed, 0, silent)
