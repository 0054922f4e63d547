"""Gaps, paths and widths."""
