"""The operator console and the cue window, each in a process of its own."""
