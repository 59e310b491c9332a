"""Finds the folders that ship beside the code."""

from pathlib import Path


def shipped_folder(name: str) -> Path:
    """`knowledge` or `models`: inside the package when installed, beside it in a checkout."""
    package = Path(__file__).resolve().parent
    installed = package / "_data" / name
    return installed if installed.is_dir() else package.parent / name
