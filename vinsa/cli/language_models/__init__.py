"""`vinsa lm`"""

from vinsa.cli.console import command_group
from vinsa.cli.language_models import edit, inspect, text, train

app = command_group("Train, measure and convert language models. Wherever one is read, en-us is the general trigram.")
for command in (
    train.train,
    inspect.ppl,
    inspect.info,
    inspect.check,
    inspect.sample,
    edit.mix,
    edit.prune,
    edit.convert,
    text.normalize,
    text.vocab,
    text.cluster,
    text.phrases,
    text.triggers,
):
    app.command()(command)
