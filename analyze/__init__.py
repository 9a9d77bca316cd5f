"""Features, models, validation, scores, studies and reports."""
