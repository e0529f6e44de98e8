"""`vinsa lm`"""

from vinsa.cli.console import command_group, with_option_groups
from vinsa.cli.language_models import edit, inspect, text, train

app = command_group("Train, measure and convert language models. Wherever one is read, en-us is the general trigram.")
app.command(cls=with_option_groups(train.OPTION_GROUPS))(train.train)
for command in (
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
