"""The published studies: each a YAML file and the module that runs it."""
