# Kubert et al. 2009, "Electromyographic control of a hands-free electrolarynx using neck strap
# muscles". Copy this file, change it, and run: hyoid evaluate CORPUS --study COPY.yaml
kind: voice-probes
format_version: 1
title: Electrolarynx probes (after Kubert et al.)

# The protocol's name for each of the four tasks.
tasks: {vowels: vowels, rhymes: rhymes, phrases: phrases, questions: questions}

initiation_criterion_s: 0.39
termination_criterion_s: 0.33
final_share: 0.44         # of a sentence, in which a question must reach ...
question_hz: 150          # ... this pitch
repeated_share: 0.1       # of the clips in the listening task
fluency_errors:
  [unfinished-word, unfinished-phrase, hesitation, prolongation, devoicing, extended-voicing]
family_alpha: 0.05        # shared among each participant's t-tests
