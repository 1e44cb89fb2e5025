"""Keeps a folder of templates working after the release that wrote it has been replaced."""
