"""Running a protocol: the session folder, the cues, the signal check and the verdicts."""
