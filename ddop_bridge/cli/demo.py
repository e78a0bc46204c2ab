"""`ddop demo`."""

import shlex

import click

_SENTENCE = "The children walked from the school to the old station ."


@click.command()
def demo() -> None:
    """Train, parse and score on the bundled sample, and draw one derivation.

    It needs no other program and writes no file.
    """
    from ddop_bridge import evaluate, parse, prepare_trees, train
    from ddop_bridge.support.files import bundled

    training, held_out = (bundled("sample") / name for name in ("train.mrg", "test.mrg"))
    model = train(training)
    trees, fragments = model.statistics["trees"], model.statistics["fragments"]
    click.echo(f"1. Trained on the sample's {trees} trees: a grammar of {fragments:,} fragments.")

    sentences = [tree.leaves() for tree in prepare_trees(held_out, stage="clean")]
    scores = evaluate(held_out, parse(model, sentences, engine="builtin"))
    click.echo(f"2. Parsed {len(sentences)} held-out sentences with the built-in engine.")
    click.echo(f"3. Scored them: F1 {scores.f1:.1f}, exact match {scores.exact:.1f}%.")
    click.echo("   The sample is small and model-labelled, so no accuracy claim rests on it.\n")

    click.echo(parse(model, [_SENTENCE], engine="builtin")[0])

    click.echo("\nTry next:")
    click.echo(f"  ddop train {shlex.quote(str(training))} -o sample.model")
    click.echo("  echo 'She ate the cake with a fork .' | ddop parse sample.model")
