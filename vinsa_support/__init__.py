"""What the other packages share: errors, declared options, files, kernels and parallel work."""

from vinsa_support.errors import FileError, VinsaError, VinsaWarning

__all__ = ["FileError", "VinsaError", "VinsaWarning"]
