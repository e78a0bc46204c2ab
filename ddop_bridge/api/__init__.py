"""The verbs behind the public names of the package and behind the commands."""

# What `ddop parse` can print. Each entry takes a `Sentence` and its `Parse`, and gives the text.
OUTPUT_FORMATS = {
    "bracket": "api.output_formats:bracket",
    "json": "api.output_formats:json_line",
}
