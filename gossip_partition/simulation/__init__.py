"""The dynamics of the paper, one step at a time: its maps, schedules and robots."""
