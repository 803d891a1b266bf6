"""The territory, its metric projection and its demand."""
