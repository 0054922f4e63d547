"""Algorithms that give the spans to change in a mask. They know no file."""
