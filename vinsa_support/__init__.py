"""What the other packages share: errors, the jit decorator, text files and the array store."""

from vinsa_support.errors import FileError, VinsaError, VinsaWarning

__all__ = ["FileError", "VinsaError", "VinsaWarning"]
