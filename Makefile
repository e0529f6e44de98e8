PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test check

demo: .venv/.has-test
	$(BIN)/vinsa lm train data/train.txt -o build/travel.arpa
	$(BIN)/vinsa decode data/speech --lm build/travel.arpa > build/heard.txt
	@cat build/heard.txt
	$(BIN)/vinsa wer data/speech/text build/heard.txt

test: .venv/.has-test
	$(BIN)/python -m pytest

check: .venv/.has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

.PRECIOUS: .venv/.has-%
.venv/.has-%: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable '.[$*]'
	@touch $@
