"""A whole AlphaZero loop, made of jzero's parts. Copy it and change what you like.

python examples/alphazero.py && jzero match runs/example mcts
"""

import jax
import jax.numpy as jnp

import jzero
from jzero import learn

UPDATES = 16  # an iteration

agent = learn.Agent(jzero.make("hex4"), learn.NetConfig(blocks=2, width=16))
selfplay = learn.SelfPlay(
    agent,
    learn.SearchConfig(simulations=16),
    learn.SelfPlayConfig(lanes=32, plies=8, full_every=1),
)
trainer = learn.Trainer(agent, learn.TrainConfig(batch=64, optimizer="adam", learning_rate=0.005))


@jax.jit
def iterate(key, iteration, learner, games, replay):
    play_key, train_key = jax.random.split(jax.random.fold_in(key, iteration))

    # Each game goes on for 8 moves, which take the place of the buffer's oldest.
    games, replay, played = selfplay.play(play_key, learner.player, iteration, games, replay)

    # A position can be learned from once its game has ended.
    sample = trainer.sampler(replay, selfplay.pool(iteration, replay))

    def update(learner, key):
        batch_key, dropout_key = jax.random.split(key)
        return trainer.update(dropout_key, learner, sample(batch_key))

    learner, losses = jax.lax.scan(update, learner, jax.random.split(train_key, UPDATES))
    return learner, games, replay, {"games": played.games, **jax.tree.map(jnp.mean, losses)}


def main(out="runs/example", iterations=40, seed=0):
    init_key, key = jax.random.split(jax.random.key(seed))
    learner = jax.jit(trainer.init)(init_key)
    games, replay = selfplay.new_games(), selfplay.new_replay(window=10)

    for iteration in range(iterations):
        learner, games, replay, line = iterate(key, iteration, learner, games, replay)
        print(
            f"{iteration + 1:3}: {line['games']:3.0f} games, "
            f"policy loss {line['policy_loss']:.3f}, value loss {line['value_loss']:.3f}"
        )

    model = jzero.load(learn.save(out, agent, learner.player, selfplay.search))
    print("It opens at", model.move(simulations=0))
    return model


if __name__ == "__main__":
    jzero.setup()
    main()
