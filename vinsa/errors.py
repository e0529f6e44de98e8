"""The errors and the warning that Vinsa raises for bad input."""

from vinsa_support.errors import FileError, VinsaError, VinsaWarning

__all__ = ["FileError", "VinsaError", "VinsaWarning"]
