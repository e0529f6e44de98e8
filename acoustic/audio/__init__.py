"""Reading audio from files, pipes and microphones, and finding the speech in it."""
