"""The review tool: a model that knows no Qt, and in ``ui`` its views."""
