"""Building the folder of public data from the corpora as their owners distribute them."""
