"""The tagger at work: learning it from a corpus, and handing its opinion to a grammar."""

import numpy as np

from ddop_bridge.ensemble.tagger import Tagger, train_tagger
from ddop_bridge.ensemble.tagger_features import features
from ddop_bridge.grammar.lexicon import Lattice
from ddop_bridge.grammar.retagging import Retagger
from ddop_bridge.models.trained import TrainedGrammar
from ddop_bridge.models.training import Corpus
from ddop_bridge.prepare.normalising import normalise
from ddop_bridge.treebank.sentences import Sentence
from ddop_bridge.treebank.trees import NO_WORD


def tagger_for(corpus: Corpus, seed: int) -> Tagger:
    forms = [normalise(word, corpus.profile) for word in corpus.clean.words]
    hashes = features(forms, corpus.text.word, corpus.text.first_word)
    return train_tagger(hashes, corpus.clean.label[corpus.clean.word != NO_WORD], seed)


def tagged_lattice(
    tagger: Tagger, trained: TrainedGrammar, retagger: Retagger, sentence: Sentence
) -> Lattice:
    """Each word's tags, weighted by the tagger. A given tag holds."""
    lexicon, length = trained.lexicon, len(sentence.words)
    forms = [normalise(word, trained.profile) for word in sentence.words]
    belief = np.zeros((length, len(trained.grammar.labels.categories)))
    hashes = features(forms, np.arange(length), np.array([0, length]))
    belief[:, tagger.tags] = tagger.probabilities(hashes)
    for position, tag in enumerate(sentence.tags or []):
        if tag in lexicon.tags:
            belief[position] = np.arange(belief.shape[1]) == lexicon.tags[tag]
    words = np.array(lexicon.word_ids(sentence.words), np.int32)
    return retagger.believing(words, belief, lexicon.required_brackets(sentence))
