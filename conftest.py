"""In the checkout, `pytest` runs the campaign and `pytest tests` the project's own tests."""

collect_ignore = ["benchmarks", "examples", "firmware"]
