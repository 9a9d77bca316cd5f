"""The data model, signal processing and file formats."""
