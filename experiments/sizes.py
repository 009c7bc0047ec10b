"""The small-games preset, shrunk for the three studies that build on it."""

SMALL = {
    "iterations": 10,
    "net.width": 16,
    "net.dense": 64,
    "search.simulations": 16,
    "selfplay.games": 16,
    "train.window": 4,
    "train.epochs": 2,
    "gate.games": 12,
}
MEDIUM = SMALL | {"iterations": 25, "selfplay.games": 32, "search.simulations": 100}
SMOKE = SMALL | {"iterations": 2, "net.width": 2, "search.simulations": 3, "selfplay.games": 4}
