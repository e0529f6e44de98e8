"""Facts about writing systems."""

# Thai, Lao, Burmese, Khmer, Japanese and Chinese, which put no spaces between words; for a regular expression's [ ].
UNSPACED = (
    "\u0e00-\u0eff\u1000-\u109f\u1780-\u17ff\u3000-\u30ff\u3400-\u9fff\uf900-\ufaff\uff00-\uff9f\U00020000-\U0003ffff"
)
