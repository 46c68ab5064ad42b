"""All that the paper reports, beside what we get: `python -m eval.paper`."""
