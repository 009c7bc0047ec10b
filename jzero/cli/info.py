import json as json_

from jzero.cli.common import parse


def info(model: str, /, json: bool = False) -> None:
    """Says what a model is, how it trained and what it needs. None of those modules is run.

    Args:
        model: A run folder, a checkpoint, a shared copy or a bundled model.
        json: Print one JSON object, with every option.
    """
    from jzero.formats import models
    from jzero.views.info import facts, text

    saved = models.read(model)
    print(json_.dumps(facts(saved)) if json else text(saved))


def main(args: list[str]) -> None:
    parse(info, "info", args)
