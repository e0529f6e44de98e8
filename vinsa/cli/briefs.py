"""What each command's `--help` starts with: two examples, and the options that most people need."""

from typing import NamedTuple


class Brief(NamedTuple):
    examples: tuple[str, str]  # the arguments after the command's name
    common: str = ""  # its flags, with spaces between. With none, the help shows every option.


BRIEFS = {
    "decode": Brief(
        ("talk.wav", "recordings/ --lm travel.arpa -o heard.txt"),
        "--output --format --lm --grammar --words --model --adapt --mic",
    ),
    "wer": Brief(
        ("said.txt heard.txt", "said.txt heard.txt --compare other.txt"),
        "--compare --alignments --by-word --speakers --json",
    ),
    "explain": Brief(
        ("test-set/ --lm travel.arpa", "recordings/ --ref said.txt -o errors.html"),
        "--ref --output --lm --grammar --model --quick --json",
    ),
    "tune": Brief(
        ("dev-set/ --lm travel.arpa -o tuned.toml", "recordings/ --ref said.txt --model neural -o tuned.toml"),
        "--output --ref --lm --model",
    ),
    "serve": Brief(
        ("--lm travel.vlm", "--grammar menu.gram --host 0.0.0.0 --port 2700"),
        "--host --port --jobs --allow-origin --lm --grammar --model",
    ),
    "align": Brief(
        ("talk.wav said.txt --format srt", "corpus/ --format textgrid -o aligned/"),
        "--text --format --output --model --words",
    ),
    "spot": Brief(
        ('talk.wav --keyword "smart mirror"', "--mic --keywords phrases.txt"),
        "--keyword --keywords --threshold --format --mic --model",
    ),
    "parse": Brief(('travel.gram "can i rent a car in boston"', 'english.cfg "time flies" --json')),
    "pronounce": Brief(("tucumcari", "boston --guess")),
    "ablate": Brief(("recipe.toml -o results/", "recipe.toml --data corpora/ -o results/")),
    "speak": Brief(
        ("test.txt -o spoken/", "test.txt --noise cafe.wav --snr 10 --telephone -o spoken/"),
        "--output --voice --noise --snr --telephone",
    ),
    "prepare": Brief(("--lm travel.arpa", "--model neural"), "--lm --model --rescore"),
    "lm train": Brief(
        ("text.txt -o model.arpa", "text.txt --method vnsa --classes classes.txt -o model.vlm"),
        "--output --order --method --classes --memory",
    ),
    "lm ppl": Brief(("model.arpa test.txt", "model.arpa test.txt --cache --json")),
    "lm info": Brief(("model.arpa", "en-us --json")),
    "lm check": Brief(("model.arpa", "model.vlm --tolerance 0.001")),
    "lm sample": Brief(("model.arpa", "model.vlm -n 100 --seed 1")),
    "lm mix": Brief(
        ("field.arpa en-us --weights 0.9,0.1 -o mixed.vlm", "a.arpa b.arpa --dev dev.txt -o mixed.arpa"),
        "--output --dev --weights --cache --one-pass",
    ),
    "lm prune": Brief(("big.arpa --size 100000 -o small.arpa", "big.arpa --threshold 1e-7 -o small.arpa")),
    "lm convert": Brief(("model.arpa -o model.vlm", "model.vlm --symbols lang/words.txt -o G.fst.txt")),
    "lm normalize": Brief(("book.txt -o spoken.txt", "livre.txt --no-english")),
    "lm vocab": Brief(("text.txt --size 20000 -o words.txt", "text.txt --min-count 2")),
    "lm cluster": Brief(("text.txt -o classes.txt", "text.txt --count 50")),
    "lm phrases": Brief(("text.txt -o phrases.txt", "text.txt --count 20")),
    "lm triggers": Brief(("text.txt -o triggers.txt", "text.txt --count 20")),
    "lattice rescore": Brief(
        ("lattices/ --rescore large.arpa", "lattices/ --rescore large.arpa --cache -o heard.txt"),
        "--rescore --cache --output --format --nbest",
    ),
    "lattice tune": Brief(
        ("lattices/ --ref said.txt", "lattices/ --ref said.txt --rescore large.arpa"), "--ref --rescore --json"
    ),
    "lattice oracle": Brief(("lattices/ --ref said.txt", "lattices/ --ref said.txt --json")),
    "lattice prune": Brief(("lattices/ --beam 20 -o pruned/", "talk.slf --beam 5 -o pruned/")),
    "am train": Brief(
        ("corpus/ -o model/", "corpus/ --dict words.dic --noise cafe.wav -o model/"), "--output --dict --text --noise"
    ),
    "am adapt": Brief(
        ("corpus/ -o adapted/", "corpus/ --noise cafe.wav -o adapted/"), "--output --model --text --noise"
    ),
    "grammar probability": Brief(('travel.gram "can i rent ..."', 'travel.gram "... in _" --json')),
    "grammar cnf": Brief(("english.cfg -o binary.pcfg", "travel.gram --rule car -o car.pcfg")),
    "grammar estimate": Brief(("trees.txt -o english.pcfg", "trees.txt -o english.pcfg --overwrite")),
    "grammar train": Brief(
        ("english.cfg text.txt -o trained.pcfg", "english.cfg text.txt --iterations 5 -o trained.pcfg")
    ),
}
