"""Writing results: destinations, conversion, protection of what exists, tables and vectors."""
