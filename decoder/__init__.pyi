from .dictionary import Dictionary as Dictionary
from .dictionary import read_dictionary as read_dictionary
from .wer.score import ErrorCounts as ErrorCounts
from .wer.score import WordErrors as WordErrors
