"""Failure records and outage logs, from files, DataFrames and lists."""
