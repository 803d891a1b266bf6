"""Where regions lie and how far places are apart: the plane, friction cells, roads, whole areas."""
