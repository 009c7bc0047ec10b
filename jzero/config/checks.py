"""Refuses settings that contradict each other."""

from jzero.config.options import WITH_RAVE, Config, SearchConfig
from jzero.errors import JzeroError


def uses_rave(config: Config) -> bool:
    warm = config.warm_start
    return config.search.enhancement in WITH_RAVE or (
        warm.schedule != "off" and warm.enhancement in WITH_RAVE
    )


def check_search(search: SearchConfig, heads: int) -> None:
    """Refuses a search that contradicts itself or the network."""
    if heads < 3 and search.expand_threshold:
        raise JzeroError(
            f"an expansion threshold ({search.expand_threshold}) needs the q head: "
            "use three heads, or a threshold of 0"
        )
    if heads < 3 and search.combine != "none":
        raise JzeroError("combining v and q needs the q head: use three heads")
    if search.rule and search.policy != "puct":
        raise JzeroError("search.rule replaces PUCT's formula: use search.policy puct")
    if search.enhancement in WITH_RAVE and search.policy != "puct":
        raise JzeroError(f"{search.enhancement} extends PUCT: use search.policy puct")
    if (
        search.leaves > 1
        and search.policy == "gumbel"
        and (search.calls or search.expand_threshold)
    ):
        raise JzeroError("a threshold, or a budget in calls, needs search.leaves 1")


def check(config: Config) -> None:
    """Refuses settings that contradict each other."""
    check_search(config.search, config.net.heads)
    train, warm = config.train, config.warm_start.schedule != "off"
    for clash, cause in (
        (
            uses_rave(config) and config.search.policy != "puct",
            f"a warm start with {config.warm_start.enhancement} needs search.policy puct",
        ),
        (warm and config.warm_start.enhancement == "none", "a warm start needs an enhancement"),
        (
            warm and config.search.enhancement != "none",
            "a warm start switches to default search, so search.enhancement must be none",
        ),
        (
            warm and config.search.rule and config.warm_start.enhancement in WITH_RAVE,
            "a warm start with RAVE has a selection rule of its own, so search.rule must be empty",
        ),
        (warm and train.records, "train.records replaces self-play, so there is no warm start"),
        (train.kl_target and train.epochs, "KL control trains on one batch: set train.epochs 0"),
        (train.average == 1, "with train.average 1 the player would never change"),
    ):
        if clash:
            raise JzeroError(cause)
