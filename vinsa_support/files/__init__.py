"""Reading and writing files: with clear errors, atomically, and never over an input or an edit."""
