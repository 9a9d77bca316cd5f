# Amon 2014: switching an electrolarynx on and off by neck EMG.
# Copy this file, change it, and run: hyoid evaluate CORPUS --study COPY.yaml
kind: voice-onoff
format_version: 1
title: Electrolarynx on and off (after Amon 2014)

# Without 'tasks': the takes whose cues have the tag 'set', or all takes if none has.
# tasks: [natural]
development_share: 0.08   # of each user's takes, the first ones, where no cue has the tag 'set'
longest_sentence_s: 20    # a longer take is cut in its pauses, into pieces of about
piece_s: 6

cleaning:
  high_pass_hz: 20
  mains_hz: [50]          # unless find_mains finds another in the development takes
  harmonics: 1
  notch_width_hz: 5
  crosstalk_span_s: 0.004 # 0 turns the noise cancelling off
find_mains: true

bands: [1, 2, 3, 4, 5, 6, 7]
windows_s: [0.032, 0.064, 0.096, 0.128]
# The activation threshold as a share of the envelope's maximum, and the termination threshold of
# the double rule as a share of that.
setups:
  - {activation: 0.18, termination_share: 0.3}
  - {activation: 0.25, termination_share: 0.5}
adaptation: {segment_s: 0.02, quick: 0.7, slow: 0.99, share: 0.5, least_dynamics_db: 5}
corridor_s: 0.2           # errors this near an onset or an offset are front-end or back-end errors

# The thesis's four best, each with its mean total error there. These get box plots and ROC curves.
combinations:
  - {chain: teager-b1-64ms-double-tcds, setup: 1, published: 0.0915}
  - {chain: hilbert-b2-96ms-single-tcds, setup: 1, published: 0.082}
  - {chain: rms-b2-128ms-double-tcds, setup: 2, published: 0.082}
  - {chain: hilbert-b2-96ms-double-tcds, setup: 2, published: 0.077}
