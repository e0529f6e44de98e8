PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test test-all check site

demo: .venv/.has-plain
	$(BIN)/vinsa lm train data/train.txt -o build/travel.arpa
	$(BIN)/vinsa decode data/speech --lm build/travel.arpa > build/heard.txt
	@cat build/heard.txt
	$(BIN)/vinsa wer data/speech/text build/heard.txt

test: .venv/.has-test
	$(BIN)/python -m pytest --numprocesses auto --maxprocesses 4 --dist worksteal

test-all: .venv/.has-dev test

check: .venv/.has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

site: .venv/.has-dev
	$(BIN)/mkdocs build

.venv/.has-plain: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --prefer-binary --editable .
	@touch $@

.PRECIOUS: .venv/.has-%
.venv/.has-%: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --prefer-binary --editable '.[$*]'
	@touch $@

# Experiments on public data; see docs/recipes.md. Each writes build/NAME/report.html.
.PHONY: quick atis noises smoothing adaptation rescoring ladder islands an4 corpora
ABLATE = $(BIN)/vinsa ablate recipes/$@.toml -o build/$@ --data "$(CORPORA)" --data build/$@/data

corpora: .venv/.has-test
	@test -d "$(CORPORA)" || { echo "Name the folder of public data: make $(MAKECMDGOALS) CORPORA=folder"; exit 2; }

quick: .venv/.has-test
	$(BIN)/vinsa ablate recipes/quick.toml -o build/quick

ladder: .venv/.has-transformers

smoothing islands: corpora
	$(ABLATE)

rescoring: corpora
	$(BIN)/python -m recipes.prepare_passages "$(CORPORA)/novels/train.txt.gz" -o build/rescoring/data
	$(ABLATE)

noises: corpora .venv/.has-speak
	$(ABLATE)

ladder: corpora
	$(BIN)/python -m recipes.prepare_ladder "$(CORPORA)/librispeech" "$(CORPORA)/noise" -o build/ladder/data
	$(ABLATE)

atis: corpora
	$(BIN)/python -m recipes.prepare_atis "$(CORPORA)/atis" -o build/atis/data
	$(ABLATE)

adaptation: corpora
	mkdir -p build/adaptation/data
	gzip -dc "$(CORPORA)/wikitext-2/train.txt.gz" | awk 'article % 2 == 0; !NF { article++ }' \
	  > build/adaptation/data/wikitext-half.txt
	for part in train valid test; do \
	  gzip -dc "$(CORPORA)/brown/$$part.txt.gz" | sed -E 's#/[^/ ]+( |$$)#\1#g' > build/adaptation/data/brown-$$part.txt; \
	done
	awk 'document % 4 == 0; !NF { document++ }' build/adaptation/data/brown-train.txt \
	  > build/adaptation/data/brown-little.txt
	$(ABLATE)

an4: corpora
	$(BIN)/vinsa am train "$(CORPORA)/an4/train" --dict "$(CORPORA)/an4/an4.dic" -o build/an4
	for adapt in "" --adapt; do \
	  $(BIN)/vinsa decode "$(CORPORA)/an4/test" --model build/an4 --lm "$(CORPORA)/an4/an4.lm" $$adapt \
	    | $(BIN)/vinsa wer "$(CORPORA)/an4/test" -; \
	done
