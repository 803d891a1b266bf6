"""Printed pages: `plan` finds what belongs to some regions, and `layout` puts it on paper."""
