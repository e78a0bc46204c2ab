"""Tiny encoders with random weights, which the tests build for themselves."""

import numpy as np
import pytest

from ddop_bridge.support.files import bundled

WINDOW = 40  # pieces, so that a sentence of ordinary length is too long for it


def build_encoder(folder, seed=0):
    """A BERT whose vocabulary is the sample's commonest words, and letters for the rest."""
    transformers = pytest.importorskip("transformers")
    text = (bundled("sample") / "train.mrg").read_text("utf-8")
    words = [token.rstrip(")") for token in text.split() if token.endswith(")")]
    letters = sorted(set("".join(words) + '()[]"'))
    common = sorted({word for word in words if words.count(word) > 1} - set(letters))
    pieces = ["[PAD]", "[UNK]", "[CLS]", "[SEP]", "[MASK]", *letters, *common]
    pieces += [f"##{letter}" for letter in letters]
    vocabulary = {piece: number for number, piece in enumerate(pieces)}
    transformers.BertTokenizer(vocab=vocabulary, do_lower_case=False).save_pretrained(folder)
    config = transformers.BertConfig(
        vocab_size=len(pieces), hidden_size=32, num_hidden_layers=3, num_attention_heads=2,
        intermediate_size=64, max_position_embeddings=WINDOW + 2,
    )  # fmt: skip
    config.save_pretrained(folder)
    # NumPy's old generator never changes, so a stored model can find these weights again.
    random, shapes = np.random.RandomState(seed), transformers.BertModel(config).state_dict()
    weights = {
        name: (random.normal(name.endswith("Norm.weight"), 0.1, one.shape)).astype(np.float32)
        for name, one in sorted(shapes.items())
    }
    pytest.importorskip("safetensors.numpy").save_file(weights, f"{folder}/model.safetensors")
    return folder
