"""Readers, exporters, the report and the project file."""
