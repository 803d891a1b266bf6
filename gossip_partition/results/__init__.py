"""Result tables, styles and the report."""
