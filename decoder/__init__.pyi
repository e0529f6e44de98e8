from .dictionary import Dictionary as Dictionary
from .dictionary import read_dictionary as read_dictionary
from .search.options import SearchOptions as SearchOptions
from .wer.score import ErrorCounts as ErrorCounts
from .wer.score import WordErrors as WordErrors
from .wer.score import word_errors as word_errors
