"""Reads the text of a cell, without running it."""
