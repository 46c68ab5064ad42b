"""Attack Flows: recorded incidents as graphs of techniques."""
