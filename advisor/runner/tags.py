"""The names under which types are stored.

A tag is kept for good. When a class moves or is renamed, change its entry's right-hand side only.
"""

RUN_TAGS = {
    "course": "runner.extension:Course",
    "detail": "space.source:Detail",
    "draws": "space.source:Draws",
    "goal": "experiments.goal:Goal",
    "input": "space.sample_space:Input",
    "part": "runner.work:Part",
    "piece": "estimation.sums:Piece",
    "rows": "transformations.rows:Rows",
    "sample space": "space.sample_space:SampleSpace",
    "summary": "estimation.reducer:Summary",
    "sums": "estimation.sums:Sums",
    "survey": "space.source:Survey",
    "weight summary": "estimation.weights:WeightSummary",
}
