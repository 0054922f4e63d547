"""The report: a table of what is wrong with some masks, and its page."""
