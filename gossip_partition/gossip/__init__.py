"""Who talks to whom, when, and when to stop. Shared by the planar and the graph core."""
