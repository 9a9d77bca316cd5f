"""Real-time detection, biofeedback and the electrolarynx."""
