"""Tell IcePaHC's oldest texts from its newest by their sentences, with whole texts held out.

    python -m tools.study_icepahc ICEPAHC FOLDER

ICEPAHC is the corpus as one gzipped file. FOLDER gets `old/` and `new/`, with a file for each text,
for `ddop compare`.
"""

import argparse
import gzip
import re
from collections import defaultdict
from pathlib import Path
from typing import Any

from sklearn.feature_extraction.text import CountVectorizer, TfidfTransformer
from sklearn.metrics import balanced_accuracy_score
from sklearn.model_selection import PredefinedSplit, cross_val_predict
from sklearn.pipeline import make_pipeline
from sklearn.svm import LinearSVC

from ddop_bridge import FragmentVectorizer, grep

PERIODS = {"old": range(1150, 1300), "new": range(1900, 2100)}
FOLDS = 4

_TEXT = re.compile(r"\(ID ((\d{4})\.\w+)")


def write_texts(corpus: Path, folder: Path) -> None:
    texts = defaultdict(list)
    for tree in re.split(r"\n(?=\()", gzip.decompress(corpus.read_bytes()).decode()):
        if name := _TEXT.search(tree):
            for period, years in PERIODS.items():
                if int(name[2]) in years:
                    texts[folder / period / f"{name[1]}.psd"].append(tree + "\n")
    for path, trees in texts.items():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text("".join(trees), "utf-8")


def features() -> dict[str, tuple[str, Any]]:
    """For each kind: the column that it is counted in, and its vectorizer."""

    def fragments(**options: Any) -> tuple[str, Any]:
        return "subtree", FragmentVectorizer(
            profile="icepahc", functions=True, ignore_case=True, jobs=1, **options
        )

    return {
        "words": ("match", CountVectorizer(token_pattern=r"\S+")),
        "fragments": fragments(),
        "tags": ("subtree", CountVectorizer(token_pattern=r"\((\S+) [^(]", lowercase=False)),
        "fragments without words": fragments(tags_only=True),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", type=Path)
    parser.add_argument("folder", type=Path)
    arguments = parser.parse_args()
    write_texts(arguments.corpus, arguments.folder)
    trees = grep("(TOP )", [arguments.folder / period for period in PERIODS], profile="icepahc")
    periods = trees["file"].map(lambda file: Path(file).parent.name)
    summary = {"texts": ("file", "nunique"), "trees": ("file", "size"), "words": ("end", "sum")}
    print(trees.groupby(periods).agg(**summary))
    # The texts are dealt out in the order of their dates, so each fold has some of each period.
    folds = trees["file"].factorize()[0] % FOLDS
    print("| features | balanced accuracy | in each fold | texts right |\n|---|--:|---|--:|")
    for name, (column, vectorizer) in features().items():
        model = make_pipeline(
            vectorizer, TfidfTransformer(), LinearSVC(class_weight="balanced", random_state=0)
        )
        guesses = cross_val_predict(model, trees[column], periods, cv=PredefinedSplit(folds))
        scores = [
            f"{100 * balanced_accuracy_score(periods[chosen], guesses[chosen]):.1f}"
            for chosen in (folds >= 0, *(folds == fold for fold in range(FOLDS)))
        ]
        by_text = (periods == guesses).groupby(trees["file"]).mean() > 0.5
        right = f"{by_text.sum()} of {len(by_text)}"
        print(f"| {name} | {scores[0]} | {', '.join(scores[1:])} | {right} |", flush=True)


if __name__ == "__main__":
    main()
