"""Runs cells, and gives them `xl` and `calc`."""
