from pathlib import Path

from jzero.cli.common import claim, parse, start_jax


def export(model: str, out: Path, /, moves: bool = False) -> None:
    """Writes a model's network as a jax.export program, which runs without jzero.

    Args:
        model: A run folder, a checkpoint or a bundled model.
        out: The file to write.
        moves: Include the game's rules, and take lines of moves instead of observations.
    """
    start_jax()
    import jax

    from jzero.export import program
    from jzero.formats import checkpoints
    from jzero.formats.files import writing
    from jzero.formats.paths import refuse_url

    refuse_url(out)
    config, weights = checkpoints.read_model(model)
    claim(out)
    exported = program(config, weights, moves)
    data = exported.serialize()
    with writing(out):
        try:
            out.write_bytes(data)
        except OSError:
            out.unlink(missing_ok=True)
            raise
    given = exported.in_avals[0]
    names = jax.tree.unflatten(exported.out_tree, exported.out_avals)
    print(f"Wrote {out}: {given.dtype}{list(given.shape)} -> {', '.join(names)}")


def main(args: list[str]) -> None:
    parse(export, "export", args)
