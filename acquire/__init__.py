"""Processes, recorder, protocol runner, operator console and cue screen."""
