"""The Adjust panel: a thin shell on the library's editor."""
