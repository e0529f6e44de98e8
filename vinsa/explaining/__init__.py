"""Finding the cause of each recognition error."""
