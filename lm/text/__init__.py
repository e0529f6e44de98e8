"""Text as models take it: vocabularies, numbered corpora and spoken form."""
