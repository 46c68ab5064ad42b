"""The paper's ablation study: `python -m eval.ablations`."""
